"""The jobs that take a table."""

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal

import numpy as np

from . import _native, _partitions, _tables
from ._dtypes import Source, names_in
from ._keywords import (
    Column,
    DecimalMark,
    Figures,
    Particulars,
    Path,
    Sampling,
    Size,
    Table,
    job,
    stated,
)
from ._models import CalibratedModel
from ._native import Error
from ._results import Result, model_of

# A keyword among these names a column, or is that column's values.
ROLES = [
    *["reference", "prediction", "u_reference", "model_sd"],
    *["label", "id", "group", "by", "votes", "area", "mapped", "stratum", "weight"],
]


@job
def audit_table(
    table: Table,
    *,
    measurand: str,
    inputs: str | Sequence[str] | None = None,
    u: Mapping[str, Size] | None = None,
    group: str | None = None,
    time: str | Sequence[str] | None = None,
    convert_units: bool | None = None,
    seed: int | None = None,
    sampling: Sampling | None = None,
    threads: int | None = None,
    report: Particulars | None = None,
    figures: Figures | None = None,
    skip_bad_rows: bool = False,
    missing: float | str | Sequence[float | str] | None = None,
    dates: Literal["day_first", "month_first"] | None = None,
    decimal: DecimalMark | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Result:
    """Audit a table with no study: choose its columns and a model, calibrate, and judge.

    The result has each column's role as `columns`, and the study that was written as `study`.
    The keywords from `convert_units` on are those of `calibrate`.

    Args:
        table: A file, a frame or a dictionary of arrays.
        measurand: The column of reference values.
        inputs: The input columns; by default all that can be. `*` stands for any text, and a
            leading `!` leaves columns out.
        u: The inputs' standard uncertainties by name or pattern, such as {"band*": "0.5 %"}.
        group: A column of devices, sites or subjects, whose rows stay together. By default it is
            an identifier that repeats, and "none" declines that.
        time: The column of times, or those of date and time; by default the first with dates.
            "row" stands for the order of the rows, and "none" declares that it means nothing.
    """
    settings = stated(locals(), but=("table",))
    if u is not None:
        if not isinstance(u, Mapping):
            raise Error('`u` takes a dictionary, such as {"T": 0.1}')
        settings["u"] = [item for pair in u.items() for item in pair]
    return Result(_native.audit_table(settings, _tables.pack(in_memory(table, None, {}))))


@job
def calibrate(
    table: Table | None = None,
    *,
    reference: Column,
    prediction: Column,
    inputs: str | Sequence[str] | None = None,
    categories: str | Sequence[str] | None = None,
    model_sd: Column | None = None,
    time: str | Sequence[str] | None = None,
    noise: Mapping[str, Size] | None = None,
    correction: Literal["auto", "line", "curve", "none"] | None = None,
    error_model: Literal["auto", "by_estimate"] | None = None,
    level_width: float | None = None,
    line: Literal["weighted", "ordinary"] | None = None,
    min_instances: int | None = None,
    u_reference: Size | Column | None = None,
    group: Column | None = None,
    target: Size | None = None,
    bias: Size | None = None,
    coverage: float | None = None,
    unit: str | None = None,
    seed: int | None = None,
    sampling: Sampling | None = None,
    threads: int | None = None,
    report: Particulars | None = None,
    figures: Figures | None = None,
    convert_units: bool | None = None,
    skip_bad_rows: bool = False,
    missing: float | str | Sequence[float | str] | None = None,
    dates: Literal["day_first", "month_first"] | None = None,
    decimal: DecimalMark | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Result:
    """Calibrate from predictions that were made anywhere.

    Args:
        table: A file, a frame or a dictionary of arrays; none if every column is given as values.
        reference: The column of reference values, or those values.
        prediction: The same for the model's predictions.
        inputs: The columns on which the error may depend; `measure` then needs them.
        categories: Those among them whose numbers stand for categories. Columns of text, of
            booleans and of the category dtype need no listing.
        model_sd: The column with the model's own standard deviation, or its values.
        time: The column of times, or those of date and time. "row" stands for the order of the
            rows, and "none" declares that it means nothing.
        noise: The random error of the recorded reference or prediction, by that column's name:
            a size, or the name of a column.
        correction: By default "auto", or "line" if `line` is given.
        error_model: What u_model may depend on; by default "auto".
        level_width: Group continuous references into levels this wide; by default one that suits.
        line: How the line is fitted; by default weighted.
        min_instances: The fewest with which a level takes part in the line; by default 5.
        u_reference: The references' standard uncertainty: a size, a column or its values.
        group: A column of devices, sites or batches, whose rows share their errors.
        target: The target for u_model: a number, or a size such as "1 %".
        bias: The limit for the bias that is left after correction.
        coverage: The coverage probability; by default 0.95.
        unit: The unit of the references.
        seed: Seeds every draw; by default 1.
        sampling: How draws are spread, in a job that makes any.
        threads: By default one for each core. It does not change the results.
        report: Who reports on what, such as {"number": "2026-041", "author": "A. Author"}, or a
            file with `[report]`.
        figures: How figures are drawn, such as {"width": "88 mm", "formats": ["pdf"]}.
        convert_units: Convert units and check dimensions; with False, units are labels. By
            default as the study or the model says; otherwise a conflict is pointed out.
        skip_bad_rows: Leave out and count the rows that cannot be read.
        missing: Codes for a missing value, such as -200. Rows with one are left out and counted.
            A well-known code that is not listed is refused; `[]` says that there is none.
        dates: The order in dates such as 10/03/2004, where the table does not show it.
        decimal: A file's decimal mark, in place of the one that is detected.
        delimiter: Its delimiter: one character, "tab" or "space".
        encoding: Its encoding, such as "windows-1250".
        sheet: The sheet of a workbook; by default the first.
    """
    settings = stated(locals(), but=("table",))
    columns = separate(settings, table)
    if noise is not None:
        if not isinstance(noise, Mapping):
            raise Error('`noise` takes a dictionary, such as {"reference": 0.05}')
        settings["noise"] = [item for pair in noise.items() for item in pair]
    rows = in_memory({} if table is None else table, None, columns)
    if inputs is not None and not _tables.is_path(rows):
        typed = Source.of(table, rows).categorical_among(names_in(inputs))
        settings["categories"] = sorted({*typed, *names_in(settings.get("categories", []))})
    return Result(_native.calibrate(settings, _tables.pack(rows)))


@job
def score(
    table: Table | None = None,
    *,
    label: Column | None = None,
    classes: Sequence[Any] | None = None,
    class_dim: str | None = None,
    prefix: str | None = None,
    positive: str | float | bool | None = None,
    logits: bool = False,
    id: Column | None = None,
    group: Column | None = None,
    by: Column | None = None,
    votes: float | Column | None = None,
    area: float | Column | None = None,
    mapped: Column | None = None,
    strata: Path | Mapping[Any, float] | Table | None = None,
    stratum: Column | None = None,
    weight: Column | None = None,
    sets: Literal["overall", "by-class"] | None = None,
    max_total_gap: float | None = None,
    alpha: float | None = None,
    star: str | Sequence[str] | None = None,
    clip: float | None = None,
    coverage: float | None = None,
    max_ece: float | None = None,
    max_loss: float | None = None,
    seed: int | None = None,
    sampling: Sampling | None = None,
    threads: int | None = None,
    report: Particulars | None = None,
    figures: Figures | None = None,
    convert_units: bool | None = None,
    skip_bad_rows: bool = False,
    missing: float | str | Sequence[float | str] | None = None,
    dates: Literal["day_first", "month_first"] | None = None,
    decimal: DecimalMark | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Result:
    """Evaluate class probabilities, or mapped classes, that were made anywhere.

    The keywords from `seed` on are those of `calibrate`.

    Args:
        table: A file, a frame, an array with a column for each of `classes`, a Dask frame, an
            xarray data set, or an xarray array with its classes along `class_dim`. None if
            `mapped` and the other columns are given as values.
        label: The column of true classes, or those classes. A missing one leaves its row
            unlabelled, and the labelled rows then correct the totals.
        classes: The classes, whose columns are otherwise detected.
        class_dim: The dimension of an xarray array that the classes lie along.
        prefix: What stands before the class in its column's name, such as "prob_".
        positive: The class that a lone column of probabilities is for.
        logits: The columns hold logits.
        id: Rows with the same value here are passes over one observation.
        group: A column, such as the subject, whose groups are resampled whole.
        by: Also evaluate each value of this column on its own.
        votes: The number of votes behind a PMF, for the interval of the SDM.
        area: The area of a row, for the class totals.
        mapped: The column of mapped classes, or those classes, in place of probabilities.
        strata: Takes the rows for a stratified sample: each stratum's area, as a dictionary, or
            as a file or frame with the columns `stratum` and `area`.
        stratum: Each row's stratum, or "modal_class"; with `strata`, by default the mapped or
            modal class. Without `strata`, the table is the whole map.
        weight: The number of the map's rows that each labelled row stands for.
        sets: Whether conformal sets hold "overall", which is the default, or "by-class".
        max_total_gap: The limit for the relative gap between a class's expected and labelled
            totals; by default 0.05.
        alpha: The α of the α-quadratic entropy; by default 0.5.
        star: Statistics whose F* transform is wanted too, such as ["wvr", "sdm"].
        clip: The least probability that the cross-entropy takes; by default 0.
        coverage: The coverage probability of the conformal sets; by default 0.95.
        max_ece: The limit for the expected calibration error; by default 0.05.
        max_loss: A limit for the share of rows whose modal class is wrong.
    """
    settings = stated(locals(), but=("table", "classes", "class_dim", "strata"))
    if strata is not None:
        settings |= stated_strata(strata)
    if table is None:
        if mapped is None or np.ndim(mapped) == 0:
            raise Error("`score` needs a table, or the values of `mapped`")
        table = {}
    classes = None if classes is None else list(classes)
    if class_dim is not None and _tables.library(table) == "xarray":
        from ._fields import by_class

        table, classes = by_class(table, class_dim, classes)
    if classes is None and isinstance(table, np.ndarray | list):
        classes = classes_of_array(table)
    settings["classes"] = classes or []
    columns = separate(settings, table)
    class_columns = [f"{prefix or ''}{name}" for name in settings["classes"]]
    if mapped is not None:
        class_columns = [settings["mapped"]]
    if (parts := in_parts(table, settings, columns, class_columns)) is not None:
        return _partitions.score(settings, parts)
    table = in_memory(table, classes, columns)
    finished = _native.score(settings, _tables.pack(table))
    return Result(
        finished, rows=lambda: _tables.joined(table, _tables.unpack(finished.scored_rows()))
    )


@job
def measure(
    model: CalibratedModel | Result | Path,
    table: Table,
    *,
    draws: int | None = None,
    probe: bool | None = None,
    seed: int | None = None,
    sampling: Sampling | None = None,
    threads: int | None = None,
    report: Particulars | None = None,
    figures: Figures | None = None,
    convert_units: bool | None = None,
    skip_bad_rows: bool = False,
    missing: float | str | Sequence[float | str] | None = None,
    dates: Literal["day_first", "month_first"] | None = None,
    decimal: DecimalMark | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Result:
    """Give each reading its estimate and uncertainties, as the result's `per_row`.

    The keywords from `seed` on are those of `calibrate`. Sampling is "sobol" by default.

    Args:
        model: The result of `audit`, `calibrate`, `classify` or `score`, or a `.mlgum` file.
        table: As in `score`, with a column for each input and perhaps `u_<input>` columns.
        draws: For each row; by default enough for u_physical to 1 %, or 128 for a classifier.
        probe: Whether a row gets draws only where probes show that the model is not linear.
            By default it does, unless `draws` is given or the model was saved in format 1.
    """
    settings = stated(locals(), but=("model", "table"))
    model = model_of(model)
    if (parts := in_parts(table, settings, {}, model.inputs)) is not None:
        return _partitions.measure(settings, model, parts)
    table = in_memory(table, model.inputs, {})
    added, finished = _native.measure(settings, model, _tables.pack(table))
    return Result(finished, rows=lambda: _tables.joined(table, _tables.unpack(added)))


@job
def verify(
    model: CalibratedModel | Result | Path,
    table: Table,
    *,
    reference: Column | None = None,
    u_reference: Size | Column | None = None,
    update: bool = False,
    probe: bool | None = None,
    seed: int | None = None,
    sampling: Sampling | None = None,
    threads: int | None = None,
    report: Particulars | None = None,
    figures: Figures | None = None,
    convert_units: bool | None = None,
    skip_bad_rows: bool = False,
    missing: float | str | Sequence[float | str] | None = None,
    dates: Literal["day_first", "month_first"] | None = None,
    decimal: DecimalMark | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Result:
    """Test a calibrated model against later references.

    The keywords from `seed` on are those of `calibrate`.

    Args:
        model: The result of `audit`, `calibrate` or an earlier update, or a `.mlgum` file.
        table: As in `measure`, with the reference values too.
        reference: Their column, or those values; by default the one named like the measurand.
        u_reference: The references' standard uncertainty: a size, a column or its values.
        update: Also renew the offset, scale and age. The result then serves as the new model.
        probe: As in `measure`.
    """
    settings = stated(locals(), but=("model", "table"))
    model = model_of(model)
    table = in_memory(table, model.inputs, separate(settings, table))
    finished = _native.verify(settings, model, _tables.pack(table))
    return Result(finished, borrowed=model._borrowed)


def stated_strata(strata: Any) -> dict[str, Any]:
    """A file by its name, and anything else as each stratum's name followed by its area."""
    if _tables.is_path(strata):
        return {"strata": os.fspath(strata)}
    names = getattr(strata, "column_names", getattr(strata, "columns", strata))
    if isinstance(names, Iterable) and {"stratum", "area"} <= set(names):
        pairs = zip(np.asarray(strata["stratum"]), np.asarray(strata["area"]), strict=True)
    elif hasattr(strata, "items") and not hasattr(strata, "columns"):
        pairs = strata.items()
    else:
        raise Error("`strata` takes a dictionary of areas, or a table with `stratum` and `area`")
    return {"stratum_areas": [item for pair in pairs for item in pair]}


def classes_of_array(probabilities: Any) -> list[Any]:
    """The columns' numbers, or one name for a binary model's lone column."""
    shape = np.shape(probabilities)
    width = shape[-1] if len(shape) == 2 else 1
    return list(range(width)) if width > 1 else ["p"]


def separate(settings: dict[str, Any], table: Any) -> dict[str, Any]:
    """Takes out the columns that came as values, and leaves names that the table does not use."""
    own = table if isinstance(table, Mapping) else getattr(table, "columns", ())
    taken = {str(name) for name in [*own, *settings.get("classes", ())]}
    columns = {}
    for role in ROLES:
        if np.ndim(settings.get(role, "")) == 0:
            continue
        name = role
        while name in taken:
            name += "_given"
        columns[name] = settings[role]
        settings[role] = name
    return columns


def in_memory(table: Any, names: Any, more: dict[str, Any]) -> Any:
    """A frame with the columns in `more`, or the path of a file that needs none."""
    return table if _tables.is_path(table) and not more else _tables.beside(table, more, names)


def in_parts(
    table: Any, settings: dict[str, Any], more: dict[str, Any], used: list[str]
) -> _partitions.Parts | None:
    """None for a table that is in memory or in a file. `used` are columns known to be needed."""
    parts: _partitions.Parts
    if _tables.library(table) == "xarray":
        from ._fields import Field, data_set

        named = [settings[role] for role in ROLES if isinstance(settings.get(role), str)]
        parts = Field(data_set(table, more, used, named), settings)
        if not parts.is_lazy:
            return parts
    elif _tables.library(table).startswith("dask"):
        if more or not hasattr(table, "npartitions") or not hasattr(table, "columns"):
            raise Error(
                "Dask data must be a frame that holds every column, or a chunked xarray array"
            )
        parts = _partitions.DaskFrame(table, _partitions.class_columns(settings))
    else:
        return None
    # Dask already runs a task on each core.
    settings.setdefault("threads", 1)
    return parts
