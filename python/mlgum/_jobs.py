"""The jobs."""

import os
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from . import _native, _partitions, _tables
from ._models import CalibratedModel, is_stepwise
from ._native import Error
from ._results import Result
from ._study import Study, words

Path: TypeAlias = str | os.PathLike[str]

# A keyword among these names a column, or is that column's values.
ROLES = ["reference", "prediction", "u_reference", "label", "id", "group", "by", "votes", "area"]


def audit(
    study: Path | None = None,
    *,
    model: Any = None,
    features: Sequence[str] | None = None,
    stepwise: bool | None = None,
    **sections: Any,
) -> Result:
    """Calibrate a regressor, measure with it, and give the verdict.

    `model` is a fitted estimator, a function from an array of rows to one value for each, a list
    of equations, "mlp", or an ONNX or `.mlgum` file. `features` names its inputs in order, unless
    it does so itself. `stepwise` says that it moves in steps, as trees do; known estimators are
    recognised. Other keywords are a study file's sections, laid over `study` if it is given.
    `training` and `calibration` may be just a frame or a pair `(X, y)`, and `measurand` a name.
    """
    job = Study("audit", sections)
    job.use(model, features, is_stepwise(model) if stepwise is None else stepwise)
    return Result(job.run(study), borrowed=job.borrowed)


def budget(
    study: Path | None = None,
    *,
    model: Any = None,
    features: Sequence[str] | None = None,
    stepwise: bool | None = None,
    u_model: float | str | None = None,
    **sections: Any,
) -> Result:
    """Evaluate an uncertainty budget, to first order and by Monte Carlo.

    The arguments are those of `audit`. `u_model` is an uncalibrated model's own uncertainty.
    """
    job = Study("budget", sections)
    job.use(model, features, is_stepwise(model) if stepwise is None else stepwise)
    if u_model is not None:
        job.sections["model"] = (job.sections.get("model") or {}) | {"u_model": u_model}
    return Result(job.run(study))


def classify(
    study: Path | None = None,
    *,
    model: Any = None,
    features: Sequence[str] | None = None,
    classes: Sequence[Any] | None = None,
    **sections: Any,
) -> Result:
    """Evaluate a classifier's PMFs on `tests`, which are frames or pairs `(X, y)`.

    The arguments are those of `audit`. An estimator needs `predict_proba`; a function returns a
    probability for each of `classes`.
    """
    job, names = Study("classify", sections), getattr(model, "classes_", classes)
    job.use(model, features, is_stepwise(model), names)
    if job.borrowed and names is None:
        raise Error("the model does not name its classes; list them in its order as `classes`")
    report = job.run(study)
    return Result(report, borrowed=job.borrowed, rows=lambda: rows_of(report, "by line"))


def rows_of(report: _native.Report, table: Any) -> Any:
    added = report.rows()
    return None if added is None else _tables.joined(table, _tables.unpack(added))


def separate(flags: dict[str, Any], table: Any) -> dict[str, Any]:
    """Takes out the columns that came as values, and leaves names that the table does not use."""
    own = table if isinstance(table, Mapping) else getattr(table, "columns", ())
    taken, columns = {str(name) for name in [*own, *(flags.get("classes") or ())]}, {}
    for role in [role for role in ROLES if np.ndim(flags.get(role, 0))]:
        name = role
        while name in taken:
            name += "_given"
        columns[name], flags[role] = flags[role], name
    return columns


def in_memory(table: Any, names: Any, more: dict[str, Any]) -> Any:
    return table if _tables.is_path(table) and not more else _tables.beside(table, more, names)


def calibrate(table: Any = None, *, reference: Any, prediction: Any, **flags: Any) -> Result:
    """Calibrate from predictions that were made anywhere.

    `reference` and `prediction` name columns of `table`, or are arrays. All other keywords are the
    flags of `mlgum calibrate`, such as `level_width`.
    """
    flags |= {"reference": reference, "prediction": prediction}
    table = in_memory({} if table is None else table, None, separate(flags, table))
    return Result(_native.of_table(words("calibrate", flags), _tables.pack(table)))


def in_parts(
    table: Any, flags: dict[str, Any], more: dict[str, Any], used: list[str]
) -> _partitions.Parts | None:
    """None for a table that is in memory or in a file. `used` are columns known to be needed."""
    parts: _partitions.Parts
    if _tables.library(table) == "xarray":
        from ._fields import Field, data_set

        named = [flags[role] for role in ROLES if isinstance(flags.get(role), str)]
        parts = Field(data_set(table, more, used, named), flags.get("label"))
        if not parts.is_lazy:
            return parts
    elif _tables.library(table).startswith("dask"):
        if more or not hasattr(table, "npartitions") or not hasattr(table, "columns"):
            raise Error(
                "Dask data must be a frame that holds every column, or a chunked xarray array"
            )
        parts = _partitions.DaskFrame(table, flags.get("label"))
    else:
        return None
    # Dask already runs a task on each core.
    flags.setdefault("threads", 1)
    return parts


def score(
    table: Any,
    *,
    label: Any = None,
    classes: Sequence[Any] | None = None,
    class_dim: str | None = None,
    **flags: Any,
) -> Result:
    """Evaluate class probabilities that were made anywhere.

    `table` is a file, a frame, an array with a column for each of `classes`, a Dask frame, or an
    xarray data set, or an xarray array with its classes along `class_dim`. `label` names the column
    of true classes, or is an array of them. All other keywords are the flags of `mlgum score`.
    """
    flags |= {"label": label, "classes": None if classes is None else list(classes)}
    if class_dim is not None and _tables.library(table) == "xarray":
        from ._fields import by_class

        table, flags["classes"] = by_class(table, class_dim, flags["classes"])
    more = separate(flags, table)
    used = [f"{flags.get('prefix') or ''}{name}" for name in flags["classes"] or []]
    if (parts := in_parts(table, flags, more, used)) is not None:
        report, rows = _partitions.score(words("score", flags), parts)
        result: Result = Result(
            report, rows=lambda: rows((result.json["conformal"] or {}).get("threshold"))
        )
        return result
    if isinstance(table, np.ndarray | list) and classes is None:
        classes = (
            range(np.shape(table)[1]) if np.ndim(table) == 2 and np.shape(table)[1] > 1 else ["p"]
        )
        flags["classes"] = list(classes)
    table = in_memory(table, classes, more)
    report = _native.of_table(words("score", flags), _tables.pack(table))
    return Result(report, rows=lambda: rows_of(report, table))


def measure(model: CalibratedModel | Result | Path, table: Any, **flags: Any) -> Result:
    """Give each reading its estimate and uncertainties, as the result's `per_row`.

    `model` is the result of `audit`, `calibrate` or `classify`, or a `.mlgum` file. `table` is as
    in `score`, with a column for each input and perhaps `u_<input>` columns. All other keywords are
    the flags of `mlgum measure`.
    """
    if isinstance(model, Result):
        model = model.calibrated_model
    if not isinstance(model, CalibratedModel):
        model = CalibratedModel.load(model)
    if model._borrowed and model._borrowed.has_changed():
        raise Error("the model has changed since it was calibrated; audit it again")
    if (parts := in_parts(table, flags, {}, model.inputs)) is not None:
        report, rows = _partitions.measure(words("measure", flags), model, parts)
        return Result(report, rows=rows)
    table = in_memory(table, model.inputs, {})
    report, added = _native.conclude_measuring(
        words("measure", flags), model._parts, _tables.pack(table), None
    )
    return Result(report, rows=lambda: _tables.joined(table, _tables.unpack(added)))
