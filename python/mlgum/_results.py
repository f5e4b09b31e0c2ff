"""What a job gives."""

import html
import json
import math
import os
import warnings
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any

import pandas as pd

from ._models import Borrowed, CalibratedModel
from ._native import Error, Report
from ._tables import unpack

# Under these keys, "inf" is a user's word and not a number.
TEXTS = {"name", "class", "classes", "modal_class", "conformal_set", "title", "unit", "stage"}


class Caution(UserWarning):
    """Something that a job assumed, left out or found doubtful."""


def wrapped(key: str, value: Any) -> Any:
    if isinstance(value, dict):
        return Fields(value)
    if isinstance(value, list):
        return [wrapped(key, item) for item in value]
    return {"inf": math.inf, "-inf": -math.inf}.get(value, value) if key not in TEXTS else value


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
    ) -> None:
        super().__init__(json.loads(report.json()))
        self._report, self._borrowed, self._rows = report, borrowed, rows
        for warning in self.json["warnings"]:
            warnings.warn(warning, Caution, stacklevel=3)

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
        """What `audit`, `calibrate` or `classify` leaves to measure with."""
        content = self._report.calibration()
        if content is None:
            raise Error("only `audit`, `calibrate` and `classify` leave a model to measure with")
        return CalibratedModel(content, _borrowed=self._borrowed)

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write the report, its tables and figures, and the model unless it is a Python object."""
        self._report.save(folder)

    def __reduce__(self) -> Any:
        raise TypeError("a result cannot be pickled; its `calibrated_model` and its `json` can")

    def __repr__(self) -> str:
        return self._report.summary().rstrip()

    def _repr_html_(self) -> str:
        # In a frame, so that the page's style stays out of the notebook.
        page = html.escape(self._report.html())
        return f'<iframe sandbox srcdoc="{page}" style="width:100%;height:40rem;border:0"></iframe>'
