"""Estimators and callables as models, and calibrated models."""

import inspect
import os
import re
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

import numpy as np

from . import _native
from ._dtypes import InputType, frame_of
from ._native import Error

# Estimators from these modules move in steps, so that their slopes mean nothing.
STEPWISE = (
    "sklearn.tree",
    "sklearn.ensemble",
    "sklearn.neighbors",
    "xgboost",
    "lightgbm",
    "catboost",
)
# The rows that are kept to see whether a model has been refitted.
KNOWN_ROWS = 16
# A model in single precision may round differently in another batch.
SAME_OUTPUT = 1e-5


def is_stepwise(model: Any) -> bool:
    inner = getattr(model, "best_estimator_", None) or getattr(model, "regressor_", None)
    parts = [step for _, step in getattr(model, "steps", [])] + ([] if inner is None else [inner])
    return type(model).__module__.startswith(STEPWISE) or any(map(is_stepwise, parts))


def returns_std(model: Any) -> bool:
    """Whether its `predict` takes `return_std`, as that of a Gaussian process does."""
    if steps := getattr(model, "steps", None):
        _, last = steps[-1]
        return returns_std(last)
    try:
        return "return_std" in inspect.signature(getattr(model, "predict", model)).parameters
    except (TypeError, ValueError):
        return False


def outputs_of(answer: Any) -> dict[Any, Any]:
    """A model's outputs, by name if they have names and otherwise by place."""
    if isinstance(answer, Mapping):
        return dict(answer)
    if hasattr(answer, "columns"):
        return {name: answer[name] for name in answer.columns}
    if isinstance(answer, tuple):
        return dict(zip(getattr(answer, "_fields", range(len(answer))), answer, strict=True))
    # A classifier with several targets gives a list of tables; other lists are rows.
    if isinstance(answer, list) and all(np.ndim(part) == 2 for part in answer):
        return dict(enumerate(answer))
    values = np.asarray(answer)
    return dict(enumerate([values] if values.ndim < 2 else np.moveaxis(values, 1, 0)))


def chosen(answer: Any, output: int | str | None) -> Any:
    """One output of a model's answer, by its name or its place from 0; all of it for None."""
    if output is None:
        return answer
    outputs = outputs_of(answer)
    if output in outputs:
        return outputs[output]
    if isinstance(output, int) and 0 <= output < len(outputs):
        return list(outputs.values())[output]
    raise Error(f"the model has no output {output!r}; as `output`, give one of {list(outputs)}")


@dataclass
class Borrowed:
    """A model of the caller's, as the extension module calls it."""

    model: Any
    inputs: list[str]
    outputs: list[str]
    stepwise: bool
    method: str
    # A few rows from the calibration and their outputs; none if the model is random.
    known: list[tuple[Any, Any]] | None = None
    # Whether `predict(return_std=True)` gives the model's own standard deviation.
    has_sd: bool = False
    # One for each input; by default all are floats.
    types: list[InputType] = field(default_factory=list)
    # Whose frames it may take, in the order in which they are tried.
    libraries: list[str] = field(default_factory=lambda: ["pandas"])
    # Whether it has been seen to take a row with an input missing.
    takes_missing: bool = False
    # The place or name of the output that is used, if the model has several.
    output: int | str | None = None

    def __post_init__(self) -> None:
        own = own_names(self.model)
        # LightGBM replaces the spaces in a name.
        underscored = [name.replace(" ", "_") for name in self.inputs]
        if own is not None and [name.replace(" ", "_") for name in own] != underscored:
            raise Error(f"the model was fitted on {own}, not {self.inputs}; leave out `features`")
        self.types = self.types or [InputType() for _ in self.inputs]

    @property
    def categories(self) -> list[list[str]]:
        return [kind.categories for kind in self.types]

    def accepts_missing(self, content: bytes) -> bool:
        """Tries the model on one row with NaN in it, since few models say what they take."""
        row = np.frombuffer(content).reshape(1, len(self.inputs))
        try:
            with warnings.catch_warnings(action="ignore"):
                is_accepted = bool(np.isfinite(self.apply(row)).all())
        except Exception:
            return False
        self.takes_missing |= is_accepted
        return is_accepted

    def has_known_categories(self, rows: Any) -> Any:
        """For each row. The model is never shown an unseen category, and has no value for it."""
        is_known = np.full(len(rows), True)
        for kind, numbers in zip(self.types, rows.T, strict=True):
            if kind.values is not None:
                is_known &= kind.is_known(numbers)
        return is_known

    def evaluate(self, content: bytes) -> bytes:
        rows = np.frombuffer(content).reshape(-1, len(self.inputs))
        if not len(rows):
            return b""
        values = self.apply(rows)
        if self.known is None:
            self.known = [(rows[:KNOWN_ROWS].copy(), values[:KNOWN_ROWS].copy())]
            if self.has_changed():
                self.known = []
        return bytes(values.tobytes())

    def deviations(self, content: bytes) -> bytes | None:
        if not self.has_sd:
            return None
        rows = np.frombuffer(content).reshape(-1, len(self.inputs))
        if not len(rows):
            return b""
        # Most estimators refuse a row that is not finite, and a gap in a field is one.
        is_usable = ~np.isinf(rows) if self.takes_missing else np.isfinite(rows)
        is_given = is_usable.all(axis=1) & self.has_known_categories(rows)
        deviations = np.full(len(rows), np.nan)
        if is_given.any():
            _, found = self.call(rows[is_given], return_std=True)
            deviations[is_given] = np.ravel(chosen(found, self.output))
        return deviations.tobytes()

    def call(self, rows: Any, **keywords: Any) -> Any:
        call = getattr(self.model, self.method, self.model)
        has_categories = any(kind.values is not None for kind in self.types)
        if not has_categories and not hasattr(self.model, "feature_names_in_"):
            return call(rows.copy(), **keywords)
        # A model that was fitted on pandas may be audited on a polars frame.
        faults = []
        for library in self.libraries:
            try:
                answer = call(frame_of(rows, self.inputs, self.types, library), **keywords)
            except Exception as fault:
                faults.append(fault)
            else:
                self.libraries = [library]
                return answer
        raise faults[0]

    def has_changed(self) -> bool:
        return not all(
            np.allclose(self.apply(rows), values, rtol=SAME_OUTPUT, atol=0, equal_nan=True)
            for rows, values in self.known or []
        )

    def apply(self, rows: Any) -> Any:
        is_known = self.has_known_categories(rows)
        if not is_known.all():
            values = np.full((len(rows), len(self.outputs)), np.nan)
            if is_known.any():
                values[is_known] = self.apply(rows[is_known])
            return values
        answer = self.call(rows)
        if self.output is None and isinstance(answer, Mapping):
            raise Error(f"the model has the outputs {list(answer)}; choose one as `output`")
        values = np.asarray(chosen(answer, self.output), float)
        shape = (len(rows), len(self.outputs))
        is_one_column = values.ndim == 1 and (len(values), 1) == shape
        if values.shape != shape and not is_one_column:
            raise Error(
                f"the model returned an array of shape {values.shape} where {shape} is needed: "
                "one row for each row of inputs. If it has several outputs, choose one as `output`"
            )
        return values.reshape(shape)


def own_names(model: Any) -> list[str] | None:
    """The inputs that a model was fitted on, if it knows their names."""
    names = getattr(model, "feature_names_in_", None)
    if names is None and callable(getattr(model, "feature_name", None)):
        names = model.feature_name()
    # LightGBM makes up names for the columns of an array.
    if names is None or all(re.fullmatch(r"Column_\d+", str(name)) for name in names):
        return None
    return [str(name) for name in names]


def feature_names(model: Any, features: Sequence[str] | None, inputs: Any) -> list[str]:
    for names in [features, own_names(model)]:
        if names is not None:
            return [str(name) for name in names]
    # The order of several inputs cannot be guessed, and a wrong one would give wrong numbers.
    if inputs is not None and len(inputs) == 1:
        return list(inputs)
    raise Error("the model does not name its inputs; list them in its order as `features`")


def window_columns(features: list[str], lags: int) -> list[str]:
    """The columns of a window, unless `features` are those already."""
    if any(f"{name}[-1]" in features for name in features[-1:]):
        return features
    earlier = [f"{name}[-{lag}]" for lag in range(lags, 0, -1) for name in features]
    return earlier + features


@dataclass(frozen=True)
class CalibratedModel:
    """A model with its calibration, ready for `measure`. It can be pickled if the model can."""

    _content: bytes = field(repr=False)
    _name: str = "the calibrated model"
    _borrowed: Borrowed | None = field(default=None, repr=False)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Read a `.mlgum` file."""
        if not isinstance(path, str | os.PathLike):
            raise Error(f"a {type(path).__name__} has no calibration; pass the result of `audit`")
        try:
            model = cls(Path(path).read_bytes(), os.fspath(path))
        except OSError as fault:
            raise Error(f"cannot read {path}: {fault.strerror}; name a .mlgum file") from fault
        _native.inputs(model)
        return model

    @property
    def inputs(self) -> list[str]:
        """The columns that a table of readings needs."""
        return _native.inputs(self)
