"""Write ideal-gas.nc and radiometry.nc with obsarray. All numbers are illustrative."""

from pathlib import Path
from typing import Any

import numpy as np
import obsarray  # noqa: F401  (adds the `unc` accessor)
import xarray as xr


def component(data: xr.Dataset, variable: str, name: str, u: Any, unit: str, **forms: str) -> None:
    """Add a component. A form that is no keyword names the variable of a matrix."""
    groups = [
        {"dim": dim, "form": form, "params": [], "units": []}
        if form in ("random", "systematic")
        else {"dim": dim, "form": "err_corr_matrix", "params": [form], "units": []}
        for dim, form in forms.items()
    ]
    shape = "rectangular" if name.endswith("resolution") else "gaussian"
    values = np.broadcast_to(u, data[variable].shape).copy()
    attributes = {"err_corr": groups, "units": unit, "pdf_shape": shape}
    data.unc[variable][name] = (list(data[variable].dims), values, attributes)


def decaying(size: int, length: float) -> Any:
    index = np.arange(size)
    return np.exp(-abs(index[:, None] - index) / length)


def ideal_gas() -> xr.Dataset:
    time, x = np.arange(6.0), np.arange(4.0)
    data = xr.Dataset(
        coords={"time": ("time", time, {"units": "min"}), "x": ("x", x, {"units": "m"})}
    )
    data["p"] = (("time", "x"), 100_000 + 150 * time[:, None] - 40 * x, {"units": "Pa"})
    data["T"] = (("time", "x"), 290 + 0.5 * time[:, None] + 0.2 * x, {"units": "K"})
    data["n"] = ("x", 40 + x, {"units": "mol"})
    data["r_drift"] = (("time", "time"), decaying(6, 3))
    component(data, "p", "u_p_noise", 80.0, "Pa", time="random", x="random")
    component(data, "p", "u_p_drift", 120.0, "Pa", time="r_drift", x="systematic")
    component(data, "T", "u_T_resolution", 0.1 / 3**0.5, "K", time="random", x="random")
    component(data, "T", "u_T_calibration", 0.3, "K", time="systematic", x="systematic")
    component(data, "n", "u_n_weighing", 0.1, "%", x="random")
    return data


def radiometry() -> xr.Dataset:
    nm = np.linspace(400, 700, 31)
    data = xr.Dataset(coords={"wavelength": ("wavelength", nm, {"units": "nm"})})
    radiance = {"units": "mW m-2 nm-1 sr-1"}
    sky = 70 * (400 / nm) ** 3
    data["Li"] = ("wavelength", sky, radiance)
    data["Lt"] = ("wavelength", 0.028 * sky + 0.4 + 6 * np.exp(-(((nm - 500) / 90) ** 2)), radiance)
    data["Es"] = ("wavelength", 1300 - ((nm - 520) / 11) ** 2, {"units": "mW m-2 nm-1"})
    data["rho"] = ((), 0.028, {"units": "1"})
    data["r_calibration"] = (("wavelength", "wavelength"), decaying(31, 12))
    for name, noise in [("Lt", 1.0), ("Li", 0.4), ("Es", 0.2)]:
        component(data, name, f"u_{name}_noise", noise, "%", wavelength="random")
        component(data, name, f"u_{name}_calibration", 0.9, "%", wavelength="r_calibration")
    component(data, "rho", "u_rho", 0.003, "1")
    return data


if __name__ == "__main__":
    ideal_gas().to_netcdf(Path(__file__).with_name("ideal-gas.nc"))
    radiometry().to_netcdf(Path(__file__).with_name("radiometry.nc"))
