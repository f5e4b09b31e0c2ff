"""The jobs that take a study."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from . import _native, _tables
from ._keywords import Figures, Particulars, Path, Sampling, Size, Table, job, stated
from ._models import is_stepwise
from ._native import Error
from ._results import Result
from ._study import Study

#: A section of a study file, as a dictionary.
Section: TypeAlias = Mapping[str, Any]
#: A section that names its rows as `data`; or just the rows, as a table or a pair `(X, y)`.
Rows: TypeAlias = Section | Table


@job
def audit(
    study: Path | None = None,
    *,
    model: Any = None,
    features: Sequence[str] | None = None,
    categories: Sequence[str] | None = None,
    output: int | str | None = None,
    stepwise: bool | None = None,
    lags: int | None = None,
    measurand: str | Section | None = None,
    training: Rows | None = None,
    search: Section | None = None,
    calibration: Rows | None = None,
    simulation: Section | None = None,
    conventional: Section | None = None,
    inputs: Mapping[str, Section | float | str] | None = None,
    correlations: Sequence[Section] | None = None,
    measurements: Sequence[Section] | None = None,
    propagation: Section | None = None,
    verdict: Section | None = None,
    limits: Mapping[str, Section] | None = None,
    units: Mapping[str, str] | None = None,
    stages: Sequence[Section] | None = None,
    title: str | None = None,
    seed: int | None = None,
    sampling: Sampling | None = None,
    threads: int | None = None,
    report: Particulars | None = None,
    figures: Figures | None = None,
    convert_units: bool | None = None,
    skip_bad_rows: bool = False,
) -> Result:
    """Calibrate a regressor, measure with it, and give the verdict.

    From `measurand` to `title`, each keyword is the study file's section of that name.

    Args:
        study: A study file, which the keywords are laid over.
        model: A fitted estimator, a function from an array of rows to one value for each, a list
            of equations, a kind to train such as "auto", an ONNX or `.mlgum` file, or `[model]`.
            If it takes `return_std`, its own standard deviation is used and audited.
        features: The model's inputs in its order, unless it names them itself.
        categories: The inputs whose numbers stand for categories. Columns of text, of booleans and
            of the category dtype need no listing. A model with categories is given a frame.
        output: Which of the model's outputs to use: a place from 0, or a name if it returns a
            frame or a dictionary. The outputs of an ONNX file and of equations go by name.
        stepwise: Whether it moves in steps, as trees do. Known estimators are recognised.
        lags: The earlier rows that it sees. An estimator or a function is then given the
            `features` of each row in turn, the oldest first.
        measurand: The column of reference values, or {"name": ..., "unit": ...}.
        training: The rows that train the model, or that it was trained on.
        search: Lists of settings to try.
        calibration: Rows that it was not trained on, such as {"data": frame, "time": "date"}.
        simulation: How simulated rows are made.
        conventional: The equations of a conventional model to compare with.
        inputs: The measurement at hand, such as {"AT": {"value": 20, "u": 0.3}, "site": "B"}.
        correlations: Between inputs, such as [{"between": ["AT", "RH"], "r": -0.3}].
        measurements: Further measurements, as changes to `inputs`.
        propagation: Monte Carlo and coverage.
        verdict: The limits of the checks.
        limits: The measurand's tolerance limits, under its name.
        units: The units of a budget's outputs; an audit ignores them.
        stages: Variants of the study, of which the last gives the verdict.
        title: Heads the report.
        seed: Seeds every draw; by default the study's, or 1.
        sampling: How draws are spread; by default as the study says.
        threads: By default one for each core. It does not change the results.
        report: Who reports on what, such as {"number": "2026-041", "author": "A. Author"}, or a
            file with `[report]`.
        figures: How figures are drawn, such as {"width": "88 mm", "formats": ["pdf"]}.
        convert_units: Convert units and check dimensions; with False, units are labels. By
            default as the study or the model says; otherwise a conflict is pointed out.
        skip_bad_rows: Leave out and count the rows that cannot be read.
    """
    settings = stated(locals(), but=("study", "model", "features", "stepwise"))
    stepwise = is_stepwise(model) if stepwise is None else stepwise
    given = Study(study, settings, model, features, stepwise)
    return Result(_native.audit(given), borrowed=given.borrowed)


@job
def budget(
    study: Path | None = None,
    *,
    model: Any = None,
    features: Sequence[str] | None = None,
    categories: Sequence[str] | None = None,
    output: int | str | None = None,
    stepwise: bool | None = None,
    u_model: Size | None = None,
    inputs: Mapping[str, Section | float | str] | None = None,
    correlations: Sequence[Section] | None = None,
    models: Mapping[str, Section] | None = None,
    curves: Mapping[str, Section] | None = None,
    measurements: Sequence[Section] | None = None,
    sweep: Section | None = None,
    propagation: Section | None = None,
    limits: Mapping[str, Section] | None = None,
    units: Mapping[str, str] | None = None,
    measurand: str | Section | None = None,
    training: Rows | None = None,
    search: Section | None = None,
    calibration: Rows | None = None,
    simulation: Section | None = None,
    conventional: Section | None = None,
    verdict: Section | None = None,
    stages: Sequence[Section] | None = None,
    title: str | None = None,
    seed: int | None = None,
    sampling: Sampling | None = None,
    threads: int | None = None,
    report: Particulars | None = None,
    figures: Figures | None = None,
    convert_units: bool | None = None,
    skip_bad_rows: bool = False,
) -> Result:
    """Evaluate an uncertainty budget, to first order and by Monte Carlo.

    The keywords are those of `audit`, so that a model can be trained and calibrated first, and:

    Args:
        u_model: An uncalibrated model's own uncertainty.
        models: Learned steps that the equations can call, by name.
        curves: Fitted curves that the equations can call, by name, such as
            {"cal": {"data": frame, "x": "c", "y": "A"}}. `x` and `y` may be arrays instead.
        sweep: A range of one input, such as {"input": "V", "from": 1, "to": 10}.
        limits: The tolerance limits of each output, such as {"P": {"upper": 20.5}}.
        units: The unit of each output.
    """
    settings = stated(locals(), but=("study", "model", "features", "stepwise"))
    stepwise = is_stepwise(model) if stepwise is None else stepwise
    return Result(_native.budget(Study(study, settings, model, features, stepwise)))


@job
def classify(
    study: Path | None = None,
    *,
    model: Any = None,
    features: Sequence[str] | None = None,
    categories: Sequence[str] | None = None,
    output: int | str | None = None,
    classes: Sequence[Any] | None = None,
    measurand: str | Section | None = None,
    training: Rows | None = None,
    tests: Rows | list[Rows] | None = None,
    inputs: Mapping[str, Section] | None = None,
    correlations: Sequence[Section] | None = None,
    propagation: Section | None = None,
    scores: Section | None = None,
    verdict: Section | None = None,
    pmfs: Mapping[str, Any] | None = None,
    stages: Sequence[Section] | None = None,
    title: str | None = None,
    seed: int | None = None,
    sampling: Sampling | None = None,
    threads: int | None = None,
    report: Particulars | None = None,
    figures: Figures | None = None,
    convert_units: bool | None = None,
    skip_bad_rows: bool = False,
) -> Result:
    """Evaluate a classifier's probability mass functions (PMFs) on test sets.

    The keywords are those of `audit`, and:

    Args:
        model: An estimator needs `predict_proba`. A function returns a probability for each class.
        classes: The classes in the model's order, unless it names them itself.
        measurand: The column of labels.
        tests: One test set, or a list of them.
        inputs: The uncertainty of each input, with no value.
        scores: How the PMFs are evaluated.
        pmfs: PMFs to compare, by name, in place of a model and its rows.
    """
    settings = stated(locals(), but=("study", "model", "features", "classes"))
    classes = getattr(model, "classes_", classes)
    # An estimator with several targets has a list of classes for each.
    if isinstance(classes, list) and all(map(np.ndim, classes)):
        if not isinstance(output, int | np.integer) or not 0 <= output < len(classes):
            raise Error(f"the model has {len(classes)} targets; give a place from 0 as `output`")
        classes = classes[output]
    given = Study(study, settings, model, features, is_stepwise(model), classes)
    if given.borrowed and classes is None:
        raise Error("the model does not name its classes; list them in its order as `classes`")
    finished = _native.classify(given)
    return Result(
        finished,
        borrowed=given.borrowed,
        rows=lambda: _tables.by_line(_tables.unpack(finished.scored_rows())),
    )
