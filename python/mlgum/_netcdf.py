"""xarray data sets, to the library and back. They cross as NetCDF files in a temporary folder."""

import os
import shutil
import tempfile
import weakref
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from . import _tables
from ._native import Error

if TYPE_CHECKING:
    import xarray as xr

# CF 2.5.1 states these in the units of the packed integers.
VALID_LIMITS = ["valid_min", "valid_max", "valid_range"]
# A limit this many times beyond all that the packing can express is not meant as unpacked.
FAR_BEYOND = 10
# What an encoding says beyond how numbers are stored. A time's `units` come with its `calendar`.
MEANINGFUL_ENCODING = ["bounds", "coordinates", "grid_mapping", "units", "calendar"]


class Scratch:
    """A temporary folder, which lasts as long as this object."""

    def __init__(self) -> None:
        self.path = Path(tempfile.mkdtemp(prefix="mlgum-"))
        weakref.finalize(self, shutil.rmtree, self.path, ignore_errors=True)


@dataclass
class Source:
    """A NetCDF file, and its name in messages."""

    path: str | os.PathLike[str]
    name: str
    # Keeps a temporary file from being removed.
    scratch: Scratch | None = None


def xarray() -> Any:
    try:
        import netCDF4  # noqa: F401
        import xarray
    except ImportError as fault:
        raise Error(f'data sets need {fault.name}; install "mlgum[unc]"') from fault
    return xarray


def source(data: Any) -> Source:
    if _tables.is_path(data):
        return Source(data, os.fspath(data))
    if _tables.library(data) != "xarray" or not isinstance(data, xarray().Dataset):
        raise Error(
            f"`data` cannot be a {type(data).__name__}; give a NetCDF file, or an xarray data set "
            "that holds the variables with their components of uncertainty"
        )
    scratch = Scratch()
    path = scratch.path / "data.nc"
    try:
        unpacked(data).to_netcdf(path, engine="netcdf4")
    except (TypeError, ValueError) as fault:
        raise Error(f"the data set cannot be held in NetCDF: {fault}") from fault
    return Source(path, "the data set", scratch)


def unpacked(data: "xr.Dataset") -> "xr.Dataset":
    """A copy that is written with every digit, even if it was read from packed integers."""
    data = data.copy()
    for variable in data.variables.values():
        encoding = variable.encoding
        if {"scale_factor", "add_offset", "_Unsigned"} & set(encoding):
            variable.attrs = with_unpacked_limits(variable.attrs, encoding)
        variable.encoding = {key: encoding[key] for key in MEANINGFUL_ENCODING if key in encoding}
    data.encoding = {}
    return data


def with_unpacked_limits(attributes: dict[Any, Any], encoding: dict[Any, Any]) -> dict[Any, Any]:
    """xarray unpacks the values, and leaves the limits of their valid range as they were."""
    kept = {key: value for key, value in attributes.items() if key not in VALID_LIMITS}
    stated = attributes.get("valid_range", [attributes.get(key) for key in VALID_LIMITS[:2]])
    is_unsigned = str(encoding.get("_Unsigned")).lower() == "true"
    scale = float(encoding.get("scale_factor", 1))
    offset = float(encoding.get("add_offset", 0))
    stored = np.dtype(encoding.get("dtype", float))
    # Half a step of the integers keeps a value on the limit valid, however it was rounded.
    margin = 0.5 if stored.kind in "iu" else 0.0

    def unpack(limit: Any, outwards: int) -> float:
        if limit is None:
            return outwards * scale * np.inf
        wrap = 256**stored.itemsize if is_unsigned and limit < 0 else 0
        return (float(limit) + wrap + outwards * margin) * scale + offset

    least, most = stated
    if least is None and most is None:
        return kept
    if stored.kind in "iu" and are_unpacked([least, most], stored, scale, offset):
        step = margin * abs(scale)
        ends = [
            -np.inf if least is None else float(least) - step,
            np.inf if most is None else float(most) + step,
        ]
    else:
        ends = sorted([unpack(least, -1), unpack(most, 1)])
    limits = zip(["valid_min", "valid_max"], ends, strict=True)
    return kept | {key: end for key, end in limits if np.isfinite(end)}


def are_unpacked(limits: list[Any], stored: "np.dtype[Any]", scale: float, offset: float) -> bool:
    """Whether the limits of packed integers are meant as unpacked, by the library's own rule."""
    stated = np.asarray([limit for limit in limits if limit is not None])
    if stated.dtype.kind != "f" or (scale, offset) == (1, 0):
        return False
    largest = 256**stored.itemsize - 1
    could_be_stored = np.all((stated % 1 == 0) & (np.abs(stated) <= largest))
    reach = abs(offset) + abs(scale) * largest
    return not (could_be_stored and np.any(np.abs(stated) > FAR_BEYOND * reach))


def load(file: Source) -> "xr.Dataset":
    data: xr.Dataset = xarray().load_dataset(file.path, engine="netcdf4")
    data.encoding.pop("source", None)
    return data
