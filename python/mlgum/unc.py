"""Gridded uncertainties under NPL's UNC conventions, in xarray data sets or NetCDF files."""

import operator
import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal

from . import _native, _netcdf
from ._keywords import Figures, Particulars, Path, Sampling, job, stated
from ._models import CalibratedModel
from ._native import Error
from ._results import Result, model_of

if TYPE_CHECKING:
    import xarray as xr

__all__ = ["propagate", "show"]


@job
def show(
    data: "xr.Dataset | Path",
    variable: str | None = None,
    *,
    at: Mapping[str, int] | Sequence[Mapping[str, int]] = (),
    report: Particulars | None = None,
    figures: Figures | None = None,
) -> Result:
    """List the components of uncertainty, and what breaks the conventions.

    Args:
        data: An xarray data set, or a NetCDF file.
        variable: By default, all that have components.
        at: An element by its index from 0 along each dimension, such as {"time": 0, "lat": 2}.
            A list of them gives their correlations too.
        report: Who reports on what, as for `propagate`.
        figures: How figures are drawn, likewise.
    """
    settings = stated(locals(), but=("data", "at"))
    elements = [_indices(element) for element in ([at] if isinstance(at, Mapping) else at)]
    return Result(_native.unc_show(settings, _netcdf.source(data), elements))


@job
def propagate(
    data: "xr.Dataset | Path",
    model: str | Sequence[str] | CalibratedModel | Result | Path,
    *,
    inputs: Mapping[str, str] | None = None,
    unit: str | None = None,
    method: Literal["law", "monte-carlo"] | None = None,
    draws: int | None = None,
    mean: str | Sequence[str] | None = None,
    model_error: Literal["systematic", "random"] | None = None,
    spelling: Literal["obsarray", "v0.1", "v0.2"] | None = None,
    out: Path | None = None,
    seed: int | None = None,
    sampling: Sampling | None = None,
    threads: int | None = None,
    report: Particulars | None = None,
    figures: Figures | None = None,
    convert_units: bool | None = None,
) -> Result:
    """Propagate uncertainties element by element. The output is the result's `dataset`.

    Args:
        data: An xarray data set, or a NetCDF file.
        model: An equation in the variables, or a list of them whose last gives the output; or the
            result of `audit`, `calibrate` or `classify`; or a `.mlgum` file.
        inputs: The variable for each of the model's inputs that is named otherwise.
        unit: The unit of the equations' output.
        method: By default the law of propagation for equations, and Monte Carlo for a model.
        draws: The number of Monte Carlo draws; by default 1000, or 100 for a classifier.
        mean: Average the output over these dimensions.
        model_error: How the model's own errors are correlated between elements; by default fully.
        spelling: The spelling of the output's attributes; by default obsarray's.
        out: Also write the output to this NetCDF file. Only one that mlgum wrote is replaced.
        seed: Seeds every draw; by default 1.
        sampling: How draws are spread; by default "plain".
        threads: By default one for each core. It does not change the results.
        report: Who reports on what, such as {"number": "2026-041", "author": "A. Author"}, or a
            file with `[report]`.
        figures: How figures are drawn, such as {"width": "88 mm", "formats": ["pdf"]}.
        convert_units: Convert units and check dimensions; with False, units are labels. By
            default as the study or the model says; otherwise a conflict is pointed out.
    """
    settings = stated(locals(), but=("data", "model", "inputs", "out"))
    through = _equations(model) or model_of(model)
    variables = [(str(name), str(variable)) for name, variable in (inputs or {}).items()]
    if out is None:
        scratch = _netcdf.Scratch()
        output = _netcdf.Source(scratch.path / "propagated.nc", "the output", scratch)
    else:
        # The working directory may change before `dataset` is read.
        output = _netcdf.Source(os.path.abspath(out), os.fspath(out))
    finished = _native.unc_propagate(
        settings, _netcdf.source(data), through, variables, output.path
    )
    return Result(finished, dataset=lambda: _netcdf.load(output))


def _equations(model: Any) -> list[str] | None:
    """None for a calibrated model or its file."""
    if isinstance(model, str):
        return None if model.endswith(".mlgum") else [model]
    if not isinstance(model, list | tuple):
        return None
    if not model or not all(isinstance(equation, str) for equation in model):
        raise Error('`model` needs equations as text, such as ["y = a*b"]')
    return list(model)


def _indices(element: Any) -> list[tuple[str, int]]:
    remedy = '`at` needs a whole number from 0 for each dimension, such as {"time": 0}'
    try:
        indices = [(str(name), operator.index(index)) for name, index in element.items()]
    except (AttributeError, TypeError) as fault:
        raise Error(remedy) from fault
    if any(index < 0 for _, index in indices):
        raise Error(remedy)
    return indices
