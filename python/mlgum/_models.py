"""Estimators and callables as models, and calibrated models."""

import inspect
import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

from . import _native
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

    def __post_init__(self) -> None:
        own = getattr(self.model, "feature_names_in_", None)
        if own is not None and list(own) != self.inputs:
            raise Error(
                f"the model was fitted on {list(own)}, not {self.inputs}; leave out `features`"
            )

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
        # Estimators refuse a row that is not finite, and a gap in a field is one.
        is_given = np.isfinite(rows).all(axis=1)
        deviations = np.full(len(rows), np.nan)
        if is_given.any():
            _, found = self.call(rows[is_given], return_std=True)
            deviations[is_given] = np.ravel(found)
        return deviations.tobytes()

    def call(self, rows: Any, **keywords: Any) -> Any:
        named = hasattr(self.model, "feature_names_in_")
        call = getattr(self.model, self.method, self.model)
        return call(pd.DataFrame(rows, columns=self.inputs) if named else rows.copy(), **keywords)

    def has_changed(self) -> bool:
        return not all(
            np.allclose(self.apply(rows), values, rtol=SAME_OUTPUT, atol=0, equal_nan=True)
            for rows, values in self.known or []
        )

    def apply(self, rows: Any) -> Any:
        values = np.asarray(self.call(rows), float)
        shape = (len(rows), len(self.outputs))
        if values.shape != shape and (*values.shape, 1) != shape:
            raise Error(
                f"the model returned an array of shape {values.shape} where {shape} is needed: "
                "one row for each row of inputs"
            )
        return values.reshape(shape)


def feature_names(model: Any, features: Sequence[str] | None, inputs: Any) -> list[str]:
    for names in [features, getattr(model, "feature_names_in_", None)]:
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
