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
from ._results import Result
from ._tables import joined, library, pack, unpack

# The rows by which Rust judges a table's columns.
HEAD = 2000
# One more than the classes that Rust takes, so that it refuses a column with too many.
MOST_LABELS = 5001
# The summaries that one task merges, and so holds at once.
FAN_IN = 8
# The columns that `measure` adds in that unit.
IN_THE_MEASURANDS_UNIT = [
    "estimate",
    "u_physical",
    "u_model",
    "u_drift",
    "u_combined",
    "expanded",
    "lower",
    "upper",
    "se_u_physical",
]

Task = Callable[..., Any]
Settings = dict[str, Any]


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
    (whole,) = values
    return whole.compute() if hasattr(whole, "dask") else whole


def class_columns(settings: Settings) -> list[str]:
    """The columns whose cells name classes."""
    return [settings[role] for role in ("label", "mapped") if role in settings]


def leading(rows: pd.DataFrame, labels: list[str]) -> pd.DataFrame:
    """The first rows, and the first of each class: a sorted table shows some of them late."""
    is_kept = np.arange(len(rows)) < HEAD
    for label in rows.columns.intersection(labels):
        is_kept[np.flatnonzero(~rows[label].duplicated())[:MOST_LABELS]] = True
    return rows[is_kept]


def numbered(part: pd.DataFrame, start: int) -> pd.DataFrame:
    return part.set_axis(pd.RangeIndex(start, start + len(part)))


def survey(labels: list[str], part: pd.DataFrame) -> tuple[list[int], pd.DataFrame]:
    return [len(part)], leading(numbered(part, 0), labels)


def surveyed(labels: list[str], surveys: list[Any]) -> tuple[list[int], pd.DataFrame]:
    starts = itertools.accumulate((sum(lengths) for lengths, _ in surveys), initial=0)
    heads = [
        head.set_axis(head.index + start) for (_, head), start in zip(surveys, starts, strict=False)
    ]
    all_lengths = [length for lengths, _ in surveys for length in lengths]
    return all_lengths, leading(pd.concat(heads), labels)


def extended(add: Task, part: pd.DataFrame, start: int) -> pd.DataFrame:
    return joined(part, add(numbered(part, start)), start)


class DaskFrame:
    def __init__(self, table: Any, labels: list[str]) -> None:
        self.table = table
        self.own = table.to_delayed()
        surveys = [self.defer(survey)(labels, part) for part in self.own]
        lengths, self.head = reduce(self.defer, partial(surveyed, labels), surveys)
        self.starts = list(itertools.accumulate(lengths[:-1], initial=0))
        self.parts = list(map(self.defer(numbered), self.own, self.starts))

    def defer(self, function: Task) -> Task:
        from dask.delayed import delayed

        return delayed(function, pure=False)  # type: ignore[no-any-return]

    def assemble(self, add: Task, like: pd.DataFrame) -> Any:
        from dask.dataframe import from_delayed

        parts = list(map(self.defer(partial(extended, add)), self.own, self.starts))
        return from_delayed(parts, meta=joined(self.table._meta, like), verify_meta=False)


def score_part(settings: Settings, head: Any, part: pd.DataFrame) -> bytes:
    return _native.score_part(settings, head, pack(part, numbered=True))


def score_rows(
    settings: Settings, head: Any, thresholds: list[float], part: pd.DataFrame
) -> pd.DataFrame:
    return unpack(_native.score_rows(settings, head, pack(part, numbered=True), thresholds))


def measure_part(settings: Settings, model: CalibratedModel, part: pd.DataFrame) -> bytes:
    _, summary = _native.measure_part(settings, model, pack(part, numbered=True))
    return summary


def measure_rows(settings: Settings, model: CalibratedModel, part: pd.DataFrame) -> pd.DataFrame:
    added, _ = _native.measure_part(settings, model, pack(part, numbered=True))
    return unpack(added)


def summary_of(table: Parts, summarise: Task) -> bytes:
    summaries = list(map(table.defer(summarise), table.parts))
    return bytes(reduce(table.defer, _native.merge, summaries))


def with_rows(table: Parts, add: Task) -> Any:
    """The table's own kind of data, with what `add` gives for each part."""
    return table.assemble(add, add(table.head[:0]))


def score(settings: Settings, table: Parts) -> Result:
    head = pack(table.head, numbered=True)
    summary = summary_of(table, partial(score_part, settings, head))

    def rows() -> Any:
        classes = (result.json["conformal"] or {}).get("classes", [])
        thresholds = [sets["threshold"] for sets in classes]
        return with_rows(table, partial(score_rows, settings, head, thresholds))

    result = Result(_native.conclude_scoring(settings, head, summary), rows=rows)
    return result


def measure(settings: Settings, model: CalibratedModel, table: Parts) -> Result:
    summary = summary_of(table, partial(measure_part, settings, model))
    report = _native.conclude_measuring(settings, model, pack(table.head, numbered=True), summary)

    def rows() -> Any:
        measured = with_rows(table, partial(measure_rows, settings, model))
        if library(measured) == "xarray" and (unit := result.json["measurand"]["unit"]):
            for name in set(IN_THE_MEASURANDS_UNIT) & set(measured.data_vars):
                measured[name].attrs["units"] = unit
        return measured

    result = Result(report, rows=rows)
    return result
