"""Keywords as a study."""

import json
import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from . import _tables
from ._dtypes import InputType, Source, names_in
from ._models import Borrowed, feature_names, returns_std, window_columns
from ._native import Error
from ._results import Result

# These keywords say how the job is run; the others are a study's sections.
OPTIONS = ["seed", "threads", "sampling", "skip_bad_rows", "convert_units", "report", "figures"]
# These keywords go into `[model]`.
MODEL_KEYS = ["u_model", "lags"]
# A section takes its rows from one of these keys.
SOURCES = {"data", "fraction", "simulate"}


def plain(value: Any) -> Any:
    """A setting as JSON can hold it."""
    if isinstance(value, os.PathLike):
        return os.path.abspath(value)
    if isinstance(value, Result):
        return earlier_result(value)
    if hasattr(value, "__array__"):
        value = np.asarray(value).tolist()
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [plain(item) for item in value]
    if isinstance(value, float) and not np.isfinite(value):
        return str(value)
    if not isinstance(value, str | int | float | None):
        raise Error(f"a setting cannot be a {type(value).__name__}; give a number, text or list")
    return value


def earlier_result(result: Result) -> dict[str, Any]:
    """As much of a budget's result as an input takes from it."""
    if result.json["command"] != "budget":
        raise Error("only the result of `budget` can be an input's `result`")
    kept = ["unit", "result", "gum"]
    outputs = {
        name: {key: output[key] for key in kept} for name, output in result.json["outputs"].items()
    }
    return {"outputs": outputs, "region": result.json["region"]}


def model_section(model: Any, features: Sequence[str] | None) -> dict[str, Any] | None:
    """None for a model that lives in Python."""
    inputs = {} if features is None else {"inputs": list(features)}
    if isinstance(model, Mapping):
        return inputs | dict(model)
    for ending, key in [(".onnx", "onnx"), (".mlgum", "saved")]:
        if _tables.is_path(model) and os.fspath(model).endswith(ending):
            return inputs | {key: os.path.abspath(model)}
    if isinstance(model, str):
        return inputs | ({"equations": [model]} if "=" in model else {"train": model})
    if isinstance(model, list | tuple):
        return inputs | {"equations": list(model)}
    if not (callable(model) or hasattr(model, "predict") or hasattr(model, "predict_proba")):
        raise Error(
            f"a {type(model).__name__} is no model; give an estimator, a function or a file"
        )
    return None


def is_section(given: Any) -> bool:
    """Whether it is settings, and not a table; a dictionary of arrays is a table."""
    if not isinstance(given, Mapping):
        return False
    return bool(SOURCES & set(given)) or not all(map(np.ndim, given.values()))


def stated_categories(inputs: Mapping[str, Any]) -> list[Source]:
    """A table for each category or PMF among the inputs of a budget that has no rows."""
    sources = []
    for name, stated in inputs.items():
        value = stated.get("pmf", stated.get("value")) if isinstance(stated, Mapping) else stated
        if isinstance(value, str | bool | Mapping):
            values = list(value) if isinstance(value, Mapping) else [value]
            sources.append(Source(pd.DataFrame({name: values})))
    return sources


class Study:
    """The extension module reads its `path`, `layers`, `tables`, `borrowed` and `options`."""

    def __init__(
        self,
        path: str | os.PathLike[str] | None,
        keywords: dict[str, Any],
        model: Any,
        features: Sequence[str] | None,
        stepwise: bool,
        classes: Any = None,
    ) -> None:
        self.path = path
        self.options = {key: keywords.pop(key) for key in OPTIONS if key in keywords}
        self.tables: list[tuple[str, Any]] = []
        self.sources: list[Source] = []
        declared = names_in(keywords.pop("categories", []))
        output = plain(keywords.pop("output", None))
        self.borrowed: Borrowed | None = None
        self.features = features
        self.sections = keywords
        if isinstance(keywords.get("measurand"), str):
            self.sections["measurand"] = {"name": keywords["measurand"]}
        self.measurand = self.sections.get("measurand", {}).get("name", "y")
        if model is not None:
            self.use(model, stepwise, classes)
        if output is not None:
            self.choose(output)
        for key in MODEL_KEYS:
            if key in keywords:
                self.sections["model"] = self.sections.get("model", {}) | {key: keywords.pop(key)}
        self.take_tables()
        if self.borrowed:
            self.set_types(self.borrowed, declared)
        else:
            self.declare(declared)
        # A model that lives in Python takes the place of the file's.
        removed: dict[str, None] = {"model": None} if self.borrowed else {}
        self.layers = [json.dumps(removed), json.dumps(plain(self.sections))]

    def use(self, model: Any, stepwise: bool, classes: Any) -> None:
        if (section := model_section(model, self.features)) is not None:
            self.sections["model"] = section
            return
        self.features = feature_names(model, self.features, self.sections.get("inputs"))
        outputs = [self.measurand] if classes is None else [str(name) for name in classes]
        method = "predict" if classes is None else "predict_proba"
        has_sd = classes is None and returns_std(model)
        columns = window_columns(self.features, self.sections.get("lags", 0))
        self.borrowed = Borrowed(model, columns, outputs, stepwise, method, has_sd=has_sd)

    def choose(self, output: Any) -> None:
        if isinstance(output, bool) or not isinstance(output, int | str):
            raise Error(f"`output` cannot be {output!r}; give one name, or one place from 0")
        if self.borrowed:
            self.borrowed.output = output
        elif isinstance(output, str):
            self.sections["model"] = self.sections.get("model", {}) | {"outputs": [output]}
        else:
            raise Error('give the `output` of a file or of equations by name, such as "output_2"')

    def set_types(self, borrowed: Borrowed, declared: list[str]) -> None:
        """A model that lives in Python takes the types that its inputs have in the tables."""
        rows_in_window = self.sections.get("model", {}).get("lags", 0) + 1
        width = len(borrowed.inputs) // rows_in_window
        names = borrowed.inputs[-width:]
        if strays := [name for name in declared if name not in names]:
            raise Error(f"`categories` names {strays}, and the model's inputs are {names}")
        sources = self.sources or stated_categories(self.sections.get("inputs", {}))
        types = [InputType.of(name, sources, name in declared) for name in names]
        if lacking := [name for name in declared if not types[names.index(name)].categories]:
            raise Error(f"no frame has the categories of {lacking}; pass the rows as a frame")
        borrowed.types = [types[column % width] for column in range(len(borrowed.inputs))]
        if sources and sources[0].polars:
            borrowed.libraries = ["polars", "pandas"]

    def declare(self, declared: list[str]) -> None:
        """Tells a model that is to be trained which inputs have categories by their dtype."""
        section = self.sections.get("model", {})
        if "train" in section and self.sources:
            patterns = names_in(section.get("inputs", self.sections.get("inputs", [])))
            typed = self.sources[0].categorical_among(patterns)
            declared += [name for name in typed if name != self.measurand]
        if declared:
            stated = names_in(section.get("categories", []))
            self.sections["model"] = section | {"categories": sorted({*stated, *declared})}

    def take_tables(self) -> None:
        """Moves the tables in memory out of the sections, which then name them."""
        for key in ["training", "calibration"]:
            if key in self.sections:
                self.sections[key] = self.with_data(f"the {key} table", self.sections[key])
        if isinstance(curves := self.sections.get("curves"), Mapping):
            self.sections["curves"] = {
                name: self.with_data(f"the table of the curve {name}", curve)
                if isinstance(curve, Mapping) and "data" in curve
                else curve
                for name, curve in curves.items()
            }
        if "tests" in self.sections:
            tests = self.sections["tests"]
            numbered = enumerate(tests if isinstance(tests, list) else [tests], 1)
            self.sections["tests"] = [
                self.with_data(f"test table {number}", test) for number, test in numbered
            ]

    def with_data(self, name: str, given: Any) -> dict[str, Any]:
        """A section that may be just its table."""
        section = dict(given) if is_section(given) else {"data": given}
        data = section.get("data")
        if data is None or _tables.is_path(data):
            return section
        inputs = data
        if isinstance(data, tuple):
            inputs, references, *_ = data
            data = _tables.beside(inputs, {self.measurand: references}, self.features)
            stated = self.sections.get("measurand", {})
            self.sections["measurand"] = {"name": self.measurand, **stated}
        frame = _tables.frame(data)
        self.sources.append(Source.of(inputs, frame))
        self.tables.append((name, _tables.pack(frame)))
        return section | {"data": name}
