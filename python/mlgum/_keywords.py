"""What the jobs' keywords have in common: their types, and how they are checked and passed on."""

import difflib
import functools
import inspect
import json
import os
import warnings
from collections.abc import Callable, Mapping
from typing import Any, Literal, ParamSpec, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ._native import Error
from ._results import Caution, Result

Path: TypeAlias = str | os.PathLike[str]
#: A file, a pandas, polars or Arrow frame, a dictionary of arrays, or a numpy array.
Table: TypeAlias = Any
#: The name of a column, or its values.
Column: TypeAlias = str | ArrayLike
#: A number in the quantity's unit, or a relative size such as "0.5 %".
Size: TypeAlias = float | str
#: The keys of `[report]`, such as {"author": "A. Author"}, or a file with that section.
Particulars: TypeAlias = Mapping[str, Any] | Path
#: The keys of `[figures]`, such as {"width": "88 mm", "greyscale": True}.
Figures: TypeAlias = Mapping[str, Any]
Sampling: TypeAlias = Literal["plain", "sobol"]
DecimalMark: TypeAlias = Literal["point", "comma", ".", ","]

Arguments = ParamSpec("Arguments")


def job(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Makes a misspelt keyword an `Error` with a remedy, and each warning a `Caution`."""
    known = list(inspect.signature(function).parameters)

    @functools.wraps(function)
    def checked(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Result:
        for name in [name for name in keywords if name not in known]:
            value = keywords.pop(name)
            if keyword_of(name) in known:
                keywords[keyword_of(name)] = value
            elif value is not None and value is not False:
                raise unknown(function.__name__, name, known)
        result = function(*arguments, **keywords)
        for warning in result.json["warnings"]:
            warnings.warn(warning, Caution, stacklevel=2)
        return result

    return checked


def keyword_of(flag: str) -> str:
    """A dictionary of settings may spell them as the command does."""
    return "classes" if flag == "class" else flag.replace("-", "_")


def unknown(function: str, name: str, known: list[str]) -> Error:
    if name in ("out", "json", "check"):
        remedy = "use the result's `save`, `json` and `passed`"
    elif likely := difflib.get_close_matches(name, known, n=1):
        remedy = f"did you mean `{likely[0]}`?"
    else:
        remedy = "the choices are " + ", ".join(f"`{choice}`" for choice in known)
    return Error(f"`{function}` has no keyword `{name}`; {remedy}")


def as_flags(particulars: Particulars) -> list[str]:
    """A report's particulars, as the command takes them."""
    if isinstance(particulars, Mapping):
        return [f"{key}={text}" for key, text in particulars.items() if text is not None]
    return [str(particulars)]


def as_json(figures: Figures) -> str:
    """The settings of figures, whose numbers may be numpy's."""

    def plain(value: Any) -> Any:
        if isinstance(value, Mapping):
            return dict(value)
        return np.asarray(value).tolist() if hasattr(value, "__array__") else str(value)

    return json.dumps(figures, default=plain)


#: The keywords that are passed on as text.
AS_TEXT: dict[str, Callable[[Any], Any]] = {"report": as_flags, "figures": as_json}


def stated(arguments: Mapping[str, Any], *, but: tuple[str, ...]) -> dict[str, Any]:
    """Those of a job's `locals()` that were given, without the ones that it handles itself."""

    def is_given(name: str, value: Any) -> bool:
        # False leaves a setting off, except where it names a class or differs from the default.
        says_something = name in ("positive", "probe", "convert_units")
        return value is not None and (value is not False or says_something)

    return {
        name: AS_TEXT[name](value) if name in AS_TEXT else value
        for name, value in arguments.items()
        if name not in but and is_given(name, value)
    }
