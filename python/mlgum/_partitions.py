"""`score` and `measure` on tables in parts. Rust does each part; Dask does all the scheduling.

Every task is a pure function of its part and that part's place, so Dask may repeat any of them.
"""

import itertools
from collections.abc import Callable
from functools import partial
from typing import Any, Protocol

import numpy as np
import pandas as pd

from . import _native
from ._models import CalibratedModel
from ._tables import joined, pack, unpack

# The rows by which Rust judges a table's columns.
HEAD = 2000
MOST_LABELS = 1000
FAN_IN = 8

Task = Callable[..., Any]


class Parts(Protocol):
    """A table in parts, each a pandas frame whose index is its rows' places in the whole."""

    parts: list[Any]
    head: pd.DataFrame

    def defer(self, function: Task) -> Task: ...
    def assemble(self, add: Task, like: pd.DataFrame) -> Any: ...


def reduce(defer: Callable[[Task], Task], merge: Task, values: list[Any]) -> Any:
    """Merges neighbours on the cluster, so that no machine holds more than a few."""
    while len(values) > 1:
        values = [defer(merge)(values[i : i + FAN_IN]) for i in range(0, len(values), FAN_IN)]
    return values[0].compute() if hasattr(values[0], "dask") else values[0]


def leading(rows: pd.DataFrame, label: str | None) -> pd.DataFrame:
    """The first rows, and the first of each label: a sorted table shows some of them late."""
    is_kept = np.arange(len(rows)) < HEAD
    if label in rows:
        is_kept[np.flatnonzero(~rows[label].duplicated())[:MOST_LABELS]] = True
    return rows[is_kept]


def numbered(part: pd.DataFrame, start: int) -> pd.DataFrame:
    return part.set_axis(pd.RangeIndex(start, start + len(part)))


def survey(label: str | None, part: pd.DataFrame) -> tuple[list[int], pd.DataFrame]:
    return [len(part)], leading(numbered(part, 0), label)


def surveyed(label: str | None, surveys: list[Any]) -> tuple[list[int], pd.DataFrame]:
    starts = itertools.accumulate((sum(lengths) for lengths, _ in surveys), initial=0)
    heads = [
        head.set_axis(head.index + start) for (_, head), start in zip(surveys, starts, strict=False)
    ]
    return [length for lengths, _ in surveys for length in lengths], leading(
        pd.concat(heads), label
    )


def extended(add: Task, part: pd.DataFrame, start: int) -> pd.DataFrame:
    return joined(part, add(numbered(part, start)), start)


class DaskFrame:
    def __init__(self, table: Any, label: str | None) -> None:
        self.table, self.own = table, table.to_delayed()
        surveys = [self.defer(survey)(label, part) for part in self.own]
        lengths, self.head = reduce(self.defer, partial(surveyed, label), surveys)
        self.starts = list(itertools.accumulate(lengths[:-1], initial=0))
        self.parts = list(map(self.defer(numbered), self.own, self.starts))

    def defer(self, function: Task) -> Task:
        from dask.delayed import delayed

        return delayed(function, pure=False)  # type: ignore[no-any-return]

    def assemble(self, add: Task, like: pd.DataFrame) -> Any:
        from dask.dataframe import from_delayed

        parts = list(map(self.defer(partial(extended, add)), self.own, self.starts))
        return from_delayed(parts, meta=joined(self.table._meta, like), verify_meta=False)


def score_part(words: list[str], head: Any, part: pd.DataFrame) -> bytes:
    return _native.score_part(words, head, pack(part, numbered=True))


def score_rows(
    words: list[str], head: Any, threshold: float | None, part: pd.DataFrame
) -> pd.DataFrame:
    return unpack(_native.score_rows(words, head, pack(part, numbered=True), threshold))


def measure_part(words: list[str], model: CalibratedModel, part: pd.DataFrame) -> bytes:
    return _native.measure_part(words, model._parts, pack(part, numbered=True))[0]


def measure_rows(words: list[str], model: CalibratedModel, part: pd.DataFrame) -> pd.DataFrame:
    return unpack(_native.measure_part(words, model._parts, pack(part, numbered=True))[1])


def share_of(table: Parts, work: Task) -> bytes:
    return bytes(reduce(table.defer, _native.merge, list(map(table.defer(work), table.parts))))


def score(words: list[str], table: Parts) -> tuple[_native.Report, Callable[[float | None], Any]]:
    """The report, and the rows for a threshold of the conformal sets."""
    head = pack(table.head, numbered=True)

    def rows(threshold: float | None) -> Any:
        add = partial(score_rows, words, head, threshold)
        return table.assemble(add, add(table.head[:0]))

    return _native.conclude_scoring(
        words, head, share_of(table, partial(score_part, words, head))
    ), rows


def measure(
    words: list[str], model: CalibratedModel, table: Parts
) -> tuple[_native.Report, Callable[[], Any]]:
    share = share_of(table, partial(measure_part, words, model))
    report, added = _native.conclude_measuring(
        words, model._parts, pack(table.head, numbered=True), share
    )
    return report, lambda: table.assemble(
        partial(measure_rows, words, model), unpack(added).iloc[:0]
    )
