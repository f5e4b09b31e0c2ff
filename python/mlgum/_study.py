"""Keywords as a study."""

import json
import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from . import _native, _tables
from ._models import Borrowed, feature_names
from ._native import Error

# These keywords are the command line's flags; all others are a study's sections.
FLAGS = ["seed", "threads", "sampling", "skip_bad_rows"]


def words(command: str, flags: Mapping[str, Any]) -> list[str]:
    """The command line that the keywords stand for."""
    line = [command, *["-"] * (2 if command == "measure" else 1)]
    for key, value in flags.items():
        # `--classes` would split a name at its commas.
        flag = "--class" if key == "classes" else "--" + key.replace("_", "-")
        if value is None or (isinstance(value, bool) and key != "positive"):
            line += [flag] if value else []
        else:
            line += [f"{flag}={item}" for item in (value if np.ndim(value) else [value])]
    return line


def plain(value: Any) -> Any:
    """A setting as JSON can hold it."""
    if isinstance(value, os.PathLike):
        return os.path.abspath(value)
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


def model_section(model: Any, features: Sequence[str] | None) -> dict[str, Any] | None:
    """None for a model that lives in Python."""
    inputs = {} if features is None else {"inputs": list(features)}
    if isinstance(model, Mapping):
        return inputs | dict(model)
    if _tables.is_path(model) and os.fspath(model).endswith((".onnx", ".mlgum")):
        return inputs | {
            "onnx" if os.fspath(model).endswith(".onnx") else "saved": os.path.abspath(model)
        }
    if isinstance(model, str):
        return inputs | ({"equations": [model]} if "=" in model else {"train": model})
    if isinstance(model, list | tuple):
        return inputs | {"equations": list(model)}
    if not (callable(model) or hasattr(model, "predict") or hasattr(model, "predict_proba")):
        raise Error(
            f"a {type(model).__name__} is no model; give an estimator, a function or a file"
        )
    return None


class Study:
    def __init__(self, command: str, sections: dict[str, Any]) -> None:
        self.words = words(command, {key: sections.pop(key) for key in FLAGS if key in sections})
        self.sections = {key: value for key, value in sections.items() if value is not None}
        if isinstance(self.sections.get("measurand"), str):
            self.sections["measurand"] = {"name": self.sections["measurand"]}
        self.measurand = self.sections.get("measurand", {}).get("name", "y")
        self.tables: list[tuple[str, Any]] = []
        self.borrowed: Borrowed | None = None
        self.features: Sequence[str] | None = None

    def use(
        self, model: Any, features: Sequence[str] | None, stepwise: bool, classes: Any = None
    ) -> None:
        self.features = features
        if model is None:
            return
        self.sections["model"] = model_section(model, features)
        if self.sections["model"] is None:
            self.features = feature_names(model, features, self.sections.get("inputs"))
            outputs = [self.measurand] if classes is None else [str(name) for name in classes]
            method = "predict" if classes is None else "predict_proba"
            self.borrowed = Borrowed(model, self.features, outputs, stepwise, method)

    def with_data(self, name: str, given: Any) -> dict[str, Any]:
        """A section that may be just its table."""
        sources = {"data", "fraction", "simulate"}
        is_section = isinstance(given, Mapping) and (
            bool(sources & set(given)) or not all(map(np.ndim, given.values()))
        )
        section = dict(given) if is_section else {"data": given}
        data = section.get("data")
        if data is None or _tables.is_path(data):
            return section
        if isinstance(data, tuple):
            data = _tables.beside(data[0], {self.measurand: data[1]}, self.features)
            self.sections.setdefault("measurand", {}).setdefault("name", self.measurand)
        self.tables.append((name, _tables.pack(_tables.frame(data))))
        return section | {"data": name}

    def run(self, path: str | os.PathLike[str] | None) -> _native.Report:
        for key in {"training", "calibration"} & set(self.sections):
            self.sections[key] = self.with_data(f"the {key} table", self.sections[key])
        if "tests" in self.sections:
            tests = self.sections["tests"]
            numbered = enumerate(tests if isinstance(tests, list) else [tests], 1)
            self.sections["tests"] = [
                self.with_data(f"test table {i}", test) for i, test in numbered
            ]
        # A model that lives in Python takes the place of the file's.
        layers = [{"model": None} if self.borrowed else {}, self.sections]
        return _native.of_study(
            self.words, path, json.dumps(plain(layers)), self.tables, self.borrowed
        )
