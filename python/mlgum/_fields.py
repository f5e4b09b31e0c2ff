"""An xarray data set as a table in parts: a row for each element, a part for each chunk."""

import itertools
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ._native import Error
from ._partitions import Settings, Task, class_columns, leading, reduce
from ._tables import unit_of, with_units


def by_class(data: Any, dim: str, classes: Any) -> tuple[xr.Dataset, list[str]]:
    """An array of probabilities as a variable for each class."""
    if not isinstance(data, xr.DataArray) or dim not in data.dims:
        raise Error(f"`class_dim` must be a dimension of an array; there are {list(data.dims)}")
    own = [str(name) for name in data[dim].values]
    names = own if classes is None else [str(name) for name in classes]
    if len(names) != len(own) or (dim in data.coords and names != own):
        raise Error(f"the classes along `{dim}` are {own}; leave out `classes`")
    if clashes := set(names) & {*data.dims, *data.coords}:
        raise Error(
            f"the classes {sorted(map(str, clashes))} are named like coordinates; rename them"
        )
    return data.assign_coords({dim: names}).to_dataset(dim=dim), names


def data_set(data: Any, more: Mapping[str, Any], used: list[str], named: list[str]) -> xr.Dataset:
    """The variables that lie on the grid of the `used` ones. Any other would multiply the rows."""
    data = data.to_dataset(name=data.name or "p") if isinstance(data, xr.DataArray) else data
    for name, values in more.items():
        if not isinstance(values, xr.DataArray):
            raise Error(f"`{name}` must be an xarray array too, or the name of a variable")
        try:
            data = data.assign({name: xr.align(values, data, join="exact")[0]})
        except ValueError as fault:
            raise Error(f"`{name}` has other coordinates than the data; reindex it") from fault
    data = data.reset_coords(
        [name for name in used + named if name in set(data.coords) - set(data.indexes)]
    )
    grids = [frozenset(data[name].dims) for name in used if name in data.data_vars]
    if not grids:
        # The columns are left to be detected, so they are taken to lie on the commonest grid.
        others = [values for name, values in data.data_vars.items() if name not in named]
        grids = [
            frozenset(values.dims)
            for values in sorted(others, key=lambda v: -v.size)
            if values.ndim
        ]
        grids = [max(grids, key=grids.count)] if grids else []
    grid = frozenset().union(*grids)
    if not grid:
        raise Error("the data have no variable with a dimension to take rows along")
    for name, values in data.data_vars.items():
        if not grid >= set(values.dims) and (name in named or name in [f"u_{own}" for own in used]):
            raise Error(f"`{name}` has the dimensions {values.dims}, and the data only {set(grid)}")
    kept: xr.Dataset = data.drop_dims([dim for dim in data.dims if dim not in grid])
    return kept


def flattened(
    units: dict[str, str], shape: tuple[int, ...], corner: tuple[int, ...], blocks: list[Any]
) -> pd.DataFrame:
    """`units` has the name of each block, with its unit or an empty text."""
    axes = [
        np.arange(start, start + size) for start, size in zip(corner, blocks[0].shape, strict=True)
    ]
    places = np.ravel(np.ravel_multi_index(np.ix_(*axes), shape))
    table = pd.DataFrame(
        {name: block.ravel() for name, block in zip(units, blocks, strict=True)},
        index=places,
        copy=False,
    )
    return with_units(table, units)


def first_rows(labels: list[str], optional: list[str], parts: list[pd.DataFrame]) -> pd.DataFrame:
    """A map's corner often has no data, which would say nothing of its columns."""
    rows = pd.concat(parts).sort_index()
    complete = rows.dropna(subset=list(rows.columns.difference(optional)))
    return leading(complete if len(complete) else rows, labels)


def shaped(add: Task, part: pd.DataFrame, shape: tuple[int, ...]) -> list[Any]:
    """The added columns as blocks. An element that was left out has no numbers, and is flagged."""
    added = add(part)
    rows = part.index.get_indexer(added.index)
    blocks = []
    for _, column in added.items():
        blank = np.asarray({"f": np.nan, "b": True}.get(column.dtype.kind))
        block = np.full(len(part), blank)
        block[rows] = column.to_numpy(blank.dtype, na_value=blank.item())
        blocks.append(block.reshape(shape))
    return blocks


class Field:
    def __init__(self, data: xr.Dataset, settings: Settings) -> None:
        self.units = {str(name): unit_of(values) for name, values in data.data_vars.items()}
        (data,) = xr.broadcast(data)
        self.is_lazy = any(variable.chunks for variable in data.data_vars.values())
        self.dims = list(next(iter(data.data_vars.values())).dims)
        data = data.transpose(*self.dims, ...)
        if self.is_lazy:
            data = data.unify_chunks()
            data = data.chunk(data.chunksizes)
        self.data = data
        self.chunks = [
            data.chunksizes[dim] if self.is_lazy else (data.sizes[dim],) for dim in self.dims
        ]
        self.parts = self.cut()
        # Only a labelled pixel has these.
        optional = [settings[role] for role in ("label", "weight", "group") if role in settings]
        first = partial(first_rows, class_columns(settings), optional)
        self.head = reduce(self.defer, first, [self.defer(first)([part]) for part in self.parts])
        self.head = with_units(self.head, self.units)

    def cut(self) -> list[Any]:
        """A frame for each chunk."""
        data = self.data
        shape = tuple(data.sizes[dim] for dim in self.dims)
        corners = itertools.product(
            *(itertools.accumulate(sizes[:-1], initial=0) for sizes in self.chunks)
        )
        arrays = [variable.data for variable in data.data_vars.values()]
        blocks = zip(
            *(
                array.to_delayed(optimize_graph=False).ravel() if self.is_lazy else [array]
                for array in arrays
            ),
            strict=True,
        )
        flatten = self.defer(partial(flattened, self.units, shape))
        return [flatten(corner, list(own)) for corner, own in zip(corners, blocks, strict=True)]

    def defer(self, function: Task) -> Task:
        if not self.is_lazy:
            return function
        from dask.delayed import delayed

        return delayed(function, pure=False)  # type: ignore[no-any-return]

    def assemble(self, add: Task, like: pd.DataFrame) -> xr.Dataset:
        shapes = list(itertools.product(*self.chunks))
        results = list(map(self.defer(partial(shaped, add)), self.parts, shapes))
        variables = {}
        for i, (name, column) in enumerate(like.items()):
            blocks = [result[i] for result in results]
            kind = column.dtype if column.dtype.kind in "fb" else object
            variables[name] = (self.dims, self.join(blocks, shapes, kind))
        return xr.Dataset(variables, coords=self.data.coords)

    def join(self, blocks: list[Any], shapes: list[tuple[int, ...]], kind: Any) -> Any:
        """One array from a block for each chunk."""
        if not self.is_lazy:
            (whole,) = blocks
            return whole
        import dask.array

        grid = np.empty([len(sizes) for sizes in self.chunks], object)
        for place, block, shape in zip(np.ndindex(grid.shape), blocks, shapes, strict=True):
            grid[place] = dask.array.from_delayed(block, shape, kind)
        return dask.array.block(grid.tolist())
