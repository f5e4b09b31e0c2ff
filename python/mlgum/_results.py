"""What a job gives."""

import html
import json
import math
import os
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import TYPE_CHECKING, Any

import pandas as pd

from ._models import Borrowed, CalibratedModel
from ._native import Error, Report, in_keywords
from ._tables import unpack

if TYPE_CHECKING:
    import xarray as xr

# Under these keys, "inf" is a user's word and not a number.
TEXTS = {
    "name",
    "class",
    "classes",
    "modal_class",
    "conformal_set",
    "taken_for",
    "title",
    "unit",
    "stage",
    "laboratory",
    "item",
    "number",
    "author",
    "approver",
}
# Under these keys, text may name a setting.
MESSAGES = {"warnings", "advice", "remedy"}


class Caution(UserWarning):
    """Something that a job assumed, left out or found doubtful."""


def wrapped(key: str, value: Any) -> Any:
    if isinstance(value, dict):
        return Fields(value)
    if isinstance(value, list):
        return [wrapped(key, item) for item in value]
    return {"inf": math.inf, "-inf": -math.inf}.get(value, value) if key not in TEXTS else value


def reworded(content: dict[str, Any]) -> dict[str, Any]:
    """A JSON object whose messages name keywords, and not the command's flags."""

    def reword(value: Any) -> Any:
        if isinstance(value, list):
            return [reword(item) for item in value]
        return in_keywords(value) if isinstance(value, str) else value

    return content | {key: reword(content[key]) for key in MESSAGES & content.keys()}


class Fields:
    """A JSON object, whose keys are attributes and items."""

    def __init__(self, content: dict[str, Any]) -> None:
        #: The same as plain dictionaries and lists.
        self.json = content

    def __getitem__(self, key: str) -> Any:
        return wrapped(key, self.json[key])

    def __getattr__(self, key: str) -> Any:
        if key not in vars(self).get("json", ()):
            raise AttributeError(
                f"there is no `{key}`; there are {list(vars(self).get('json', ()))}"
            )
        return self[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self.json)

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self.json]

    def __repr__(self) -> str:
        return f"Fields({self.json})"


class Result(Fields):
    """A job's result. Its attributes are the keys of `result.json`, and those below."""

    def __init__(
        self,
        report: Report,
        *,
        borrowed: Borrowed | None = None,
        rows: Callable[[], Any] | None = None,
        dataset: "Callable[[], xr.Dataset] | None" = None,
    ) -> None:
        super().__init__(json.loads(report.json(), object_hook=reworded))
        self._report = report
        self._borrowed = borrowed
        self._rows = rows
        self._dataset = dataset

    @property
    def passed(self) -> bool:
        """Whether no applicable check failed."""
        return self._report.passed()

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        """The report's tables, unrounded."""
        return {name: unpack(table) for name, table in self._report.tables()}

    @cached_property
    def per_row(self) -> Any:
        """Each row's results: a pandas frame, or for Dask and xarray data their own kind."""
        if self._rows is None:
            raise Error("only `measure`, `score` and `classify` have results for each row")
        return self._rows()

    @cached_property
    def calibrated_model(self) -> CalibratedModel:
        """What `audit`, `calibrate`, `classify`, `score` or an update leaves to measure with."""
        return CalibratedModel(self._report.model_bytes(), _borrowed=self._borrowed)

    @cached_property
    def dataset(self) -> "xr.Dataset":
        """The output of `unc.propagate`, with its components of uncertainty."""
        if self._dataset is None:
            raise Error("only `unc.propagate` gives a data set")
        return self._dataset()

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write the report, its tables and figures, and the model unless it is a Python object.

        Nothing is written if that would replace an input, a file that mlgum did not write, or one
        that was edited since.
        """
        self._report.save(folder)

    def __reduce__(self) -> Any:
        raise TypeError("a result cannot be pickled; its `calibrated_model` and its `json` can")

    def __repr__(self) -> str:
        return in_keywords(self._report.summary()).rstrip()

    def _repr_html_(self) -> str:
        # In a frame, so that the page's style stays out of the notebook.
        page = html.escape(self._report.html())
        return f'<iframe sandbox srcdoc="{page}" style="width:100%;height:40rem;border:0"></iframe>'


def model_of(given: Any) -> CalibratedModel:
    """The calibrated model of a result or a `.mlgum` file, if it is still as it was calibrated."""
    model = given.calibrated_model if isinstance(given, Result) else given
    if not isinstance(model, CalibratedModel):
        return CalibratedModel.load(model)
    if model._borrowed and model._borrowed.has_changed():
        raise Error("the model has changed since it was calibrated; audit it again")
    return model
