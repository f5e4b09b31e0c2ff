"""Arrays and frames, to the extension module and back."""

import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ._native import Error

if TYPE_CHECKING:
    from ._native import Given, Packed, PackedColumn


def library(value: object) -> str:
    """The package that a value's type comes from, so that none has to be imported to tell."""
    return type(value).__module__.partition(".")[0]


def is_path(value: object) -> bool:
    return isinstance(value, str | os.PathLike)


def frame(table: Any, names: Sequence[Any] | None = None) -> pd.DataFrame:
    """`names` are those of a plain array's columns."""
    if isinstance(table, pd.DataFrame):
        return table
    if is_path(table):
        raise Error("with a file, columns are named and cannot be given as values; read it first")
    if library(table) in ("dask", "xarray") and getattr(table, "ndim", 0) != 1:
        raise Error("only `score` and `measure` take Dask and xarray tables; pass a pandas frame")
    if library(table) == "pyarrow" and hasattr(table, "column_names"):
        return pd.DataFrame(table.to_pandas())
    if library(table) == "polars" and hasattr(table, "lazy"):
        table = {column.name: column.to_numpy() for column in table.lazy().collect()}
    if isinstance(table, Mapping):
        return beside(pd.DataFrame(), table)
    if np.ma.isMaskedArray(table):
        table = np.ma.filled(table.astype(float), np.nan)
    array = np.asarray(table)
    if array.dtype.names:
        return pd.DataFrame(array)
    array = array[:, None] if array.ndim == 1 else array
    names = range(array.shape[-1] if array.ndim else 0) if names is None else names
    if array.ndim != 2 or array.shape[1] != len(names):
        raise Error(
            f"an array of shape {array.shape} is not a table with the columns {list(names)}"
        )
    return with_units(
        pd.DataFrame(array, columns=list(names)), dict.fromkeys(names, unit_of(table))
    )


def unit_of(values: Any) -> str:
    """That of an xarray array, or of a series whose `attrs` name one."""
    unit = getattr(values, "attrs", {}).get("units")
    return unit if isinstance(unit, str) else ""


def units_of(table: pd.DataFrame) -> dict[Any, str]:
    """A frame has its columns' units as a dictionary in `attrs["units"]`."""
    units = table.attrs.get("units")
    return {name: str(unit) for name, unit in units.items()} if isinstance(units, Mapping) else {}


def with_units(table: pd.DataFrame, units: Mapping[Any, str]) -> pd.DataFrame:
    if stated := {name: unit for name, unit in units.items() if unit}:
        table.attrs = table.attrs | {"units": stated}
    return table


def is_reordered(index: Any, order: Any) -> bool:
    """Whether two indexes have the same rows in different orders."""
    return len(index) == len(order) and not index.equals(order) and bool(index.isin(order).all())


def beside(table: Any, more: Mapping[str, Any], names: Sequence[Any] | None = None) -> pd.DataFrame:
    """The table with further columns, matched by position."""
    order = table.index if isinstance(table, pd.DataFrame | pd.Series) and table.size else None
    table = frame(table, names).copy(deep=False)
    for name, values in more.items():
        if isinstance(values, pd.Series):
            order = values.index if order is None else order
            if is_reordered(values.index, order):
                raise Error(
                    f"`{name}` has its rows in another order; sort it alike, or pass arrays"
                )
        column = (values if isinstance(values, pd.Series) else frame(values, [name])[name]).array
        if len(table.columns) and len(column) != len(table):
            raise Error(f"`{name}` has {len(column)} values, and the table {len(table)} rows")
        table[name] = column
    units = units_of(table) | {name: unit_of(values) for name, values in more.items()}
    return with_units(pd.DataFrame(table), units)


def pack_column(name: Any, column: Any, unit: str) -> "PackedColumn":
    if isinstance(column.dtype, pd.SparseDtype):
        column = column.sparse.to_dense()
    kind = column.dtype.kind
    is_too_large = kind == "u" and not column.hasnans and column.max() > np.iinfo("i8").max
    texts = None
    if kind == "f":
        is_single = column.dtype.itemsize <= np.dtype("f4").itemsize
        values = column.to_numpy("f4" if is_single else "f8", na_value=np.nan)
    elif kind in "iub" and not column.hasnans and not is_too_large:
        values = column.to_numpy("b1" if kind == "b" else "i8")
    else:
        try:
            places, distinct = pd.factorize(column)
        except TypeError:
            places, distinct = pd.factorize(column.map(str))
        values = places.astype("i8")
        texts = [str(text) for text in distinct]
    code = f"{values.dtype.kind}{values.dtype.itemsize}"
    return {
        "name": str(name),
        "unit": unit,
        "code": code,
        "values": values.tobytes(),
        "texts": texts,
    }


def pack(table: Any, *, numbered: bool = False) -> "Given":
    """With `numbered`, the index holds each row's place in a larger table."""
    if is_path(table):
        return str(os.fspath(table))
    units = units_of(table)
    return {
        "columns": [pack_column(name, own, units.get(name, "")) for name, own in table.items()],
        "lines": (table.index.to_numpy("i8") + 1).tobytes() if numbered else b"",
    }


def unpack_column(column: "PackedColumn") -> Any:
    values = np.frombuffer(column["values"], column["code"])
    if column["texts"] is None:
        return values
    # A missing text has the place -1, which is the last.
    return pd.array([*column["texts"], None], "string").take(values)


def unpack(packed: "Packed") -> pd.DataFrame:
    """Indexed by the place, from 0, of the row that each belongs to."""
    places = np.frombuffer(packed["lines"], "i8") - 1 if packed["lines"] else None
    # Columns are named afterwards, because two may have one name.
    table = pd.DataFrame(dict(enumerate(map(unpack_column, packed["columns"]))), index=places)
    return table.set_axis([column["name"] for column in packed["columns"]], axis="columns")


def by_line(added: pd.DataFrame) -> pd.DataFrame:
    """Results for rows that the caller does not hold, indexed by their lines."""
    return added.set_axis(pd.Index(added.index + 1, name="line"))


def joined(table: Any, added: pd.DataFrame, start: int = 0) -> pd.DataFrame:
    """The rows that were not left out, with their results. `start` is the first row's place."""
    if is_path(table):
        return by_line(added)
    own = table.iloc[added.index.to_numpy() - start].drop(columns=added.columns, errors="ignore")
    both = pd.concat([own.reset_index(drop=True), added.reset_index(drop=True)], axis="columns")
    return both.set_axis(own.index)
