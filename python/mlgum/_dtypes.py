"""The types of a Python model's inputs, so that it gets its rows as the caller had them.

The extension module holds every input as a number, and a category as its place in a list.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
import pandas as pd

from . import _tables
from ._native import Error

# A number as any table may write it, with either decimal mark.
NUMBER = re.compile(r"\s*[-+−]?[\d.,' ]*\d[.,]?([eE][-+]?\d+)?\s*")
# Texts that are all numbers, such as "01" and "02", are categories if they are no more than this.
MOST_NUMBERED_CATEGORIES = 100
# The place of a category that is missing.
MISSING = -1


@dataclass
class Source:
    """One of the caller's tables."""

    frame: pd.DataFrame
    # The dtypes that polars had for the columns, if it held them.
    polars: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, given: Any, frame: pd.DataFrame) -> Self:
        is_polars = _tables.library(given) == "polars" and hasattr(given, "collect_schema")
        return cls(frame, dict(given.collect_schema()) if is_polars else {})

    def label(self, name: str) -> Any:
        """The label of an input's column. LightGBM, for one, replaces the spaces in a name."""
        labels = list(self.frame.columns)
        spellings: list[Callable[[Any], str]] = [str, plain]
        for spelling in spellings:
            found = [label for label in labels if spelling(label) == spelling(name)]
            if len(found) == 1:
                return found[0]
        return None

    def is_categorical(self, label: Any) -> bool:
        """Whether the column's dtype says that it holds categories."""
        in_polars = str(self.polars.get(label)).startswith(("Categorical", "Enum"))
        return in_polars or isinstance(self.frame.dtypes.get(label), pd.CategoricalDtype)

    def categorical_among(self, patterns: Sequence[str]) -> list[str]:
        """The names of such columns that are among the inputs, in which `*` stands for any text."""
        names = [str(label) for label in self.frame.columns if self.is_categorical(label)]
        rules = [re.escape(pattern).replace(r"\*", ".*") for pattern in patterns]
        return [name for name in names if any(re.fullmatch(rule, name) for rule in rules)]


def names_in(given: Any) -> list[str]:
    """One name, or several."""
    return [given] if isinstance(given, str) else [str(name) for name in given]


def plain(name: Any) -> str:
    return re.sub(r"[\s_-]", "", str(name)).lower()


def holds_categories(column: "pd.Series[Any]") -> bool:
    """Numbers with mistakes among them are no categories, and so are refused when they are read."""
    if column.dtype.kind != "O":
        return column.dtype.kind in "bU"
    distinct = column.dropna().unique()
    if all(isinstance(value, bool | np.bool_) for value in distinct):
        return len(distinct) > 0
    if not all(isinstance(value, str) for value in distinct):
        return False
    numbers = sum(NUMBER.fullmatch(text) is not None for text in distinct)
    are_few = len(distinct) <= min(MOST_NUMBERED_CATEGORIES, len(column) / 2)
    return numbers == 0 or (numbers == len(distinct) and are_few)


def text_of(value: Any) -> str:
    return str(value).lower() if isinstance(value, bool | np.bool_) else str(value)


def distinct_values(name: str, columns: Sequence["pd.Series[Any]"]) -> "pd.Series[Any]":
    """The values that occur, in the order of their texts and with the first column's dtype."""
    by_text = {text_of(value): value for one in columns for value in one.dropna().unique()}
    trimmed = [text.strip() for text in by_text]
    if any(one.hasnans for one in columns):
        trimmed.append("")
    if len(set(trimmed)) < len(trimmed):
        raise Error(
            f"`{name}` has categories that differ only in the spaces around them, or an empty one "
            "beside missing values; give each category one spelling"
        )
    values = [by_text[text] for text in sorted(by_text)]
    dtype = columns[0].dtype
    if isinstance(dtype, pd.CategoricalDtype):
        # The known ones keep their codes, which some models go by.
        new = [value for value in values if value not in dtype.categories]
        if new:
            dtype = pd.CategoricalDtype([*dtype.categories, *new], dtype.ordered)
    return pd.Series(values, dtype=dtype)


@dataclass
class InputType:
    """What one input is to the model. By default it is a column of floats."""

    # Its categories, with their dtype in pandas; None for a quantity.
    values: "pd.Series[Any] | None" = None
    # A quantity's dtype in pandas, if that is one of integers.
    integers: Any = None
    polars: Any = None

    @classmethod
    def of(cls, name: str, sources: Sequence[Source], is_declared: bool) -> Self:
        """The first table that has the input settles its type."""
        labelled = [(source, source.label(name)) for source in sources]
        labelled = [(source, label) for source, label in labelled if label is not None]
        if not labelled:
            return cls()
        columns = [source.frame[label] for source, label in labelled]
        first, label = labelled[0]
        polars = first.polars.get(label)
        if is_declared or first.is_categorical(label) or holds_categories(columns[0]):
            values = distinct_values(name, columns)
            return cls(values=values if len(values) else None, polars=polars)
        dtype = columns[0].dtype
        return cls(integers=dtype if dtype.kind in "iu" else None, polars=polars)

    @property
    def categories(self) -> list[str]:
        return [] if self.values is None else [text_of(value) for value in self.values]

    def is_known(self, numbers: Any) -> Any:
        """For each code of a category, whether that is known or missing."""
        return np.isnan(numbers) | np.isin(numbers, np.arange(len(self.categories)))

    def in_pandas(self, numbers: Any) -> "pd.Series[Any]":
        if self.values is not None:
            places = np.nan_to_num(numbers, nan=MISSING).astype(int)
            return self.values.reindex(places).reset_index(drop=True)
        floats = pd.Series(numbers, copy=True)
        if self.integers is not None and is_whole(numbers):
            try:
                integers = floats.astype(self.integers)
            except (TypeError, ValueError):
                return floats
            if np.array_equal(integers.to_numpy(float, na_value=np.nan), numbers, equal_nan=True):
                return integers
        return floats

    def in_polars(self, name: str, numbers: Any) -> Any:
        import polars as pl

        floats = pl.Series(name, np.array(numbers), nan_to_null=True)
        if self.values is not None:
            values = pl.Series(name, self.values.tolist(), self.polars, strict=False)
            return values.gather(floats.cast(pl.Int64))
        if self.polars is not None and self.polars.is_integer() and is_whole(numbers):
            integers = floats.cast(self.polars, strict=False)
            if integers.null_count() == floats.null_count():
                return integers
        return floats


def is_whole(numbers: Any) -> bool:
    """Draws of an uncertain input are not, and rounding them would change its uncertainty."""
    return bool(np.array_equal(numbers, np.round(numbers), equal_nan=True))


def frame_of(rows: Any, names: list[str], types: Sequence[InputType], library: str) -> Any:
    """`library` is "pandas" or "polars"."""
    columns = zip(names, types, rows.T, strict=True)
    if library == "polars":
        import polars as pl

        return pl.DataFrame([kind.in_polars(name, numbers) for name, kind, numbers in columns])
    if all(kind.values is None and kind.integers is None for kind in types):
        return pd.DataFrame(rows, columns=names)
    return pd.DataFrame({name: kind.in_pandas(numbers) for name, kind, numbers in columns})
