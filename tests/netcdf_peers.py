"""Check the `mlgum` on the path against obsarray, xarray and dense matrices in numpy."""

import json
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import obsarray  # noqa: F401  (adds the `unc` accessor)
import xarray as xr
from numpy.testing import assert_allclose

sys.path.insert(0, str(Path(__file__).parent.parent / "experiments"))
from make_fields import component, decaying, ideal_gas, radiometry  # noqa: E402


def mlgum(*arguments):
    return json.loads(
        subprocess.run(
            ["mlgum", *map(str, arguments), "--json"], stdout=subprocess.PIPE, check=True
        ).stdout
    )


def ours(path, name):
    """The covariance of all elements, from `unc show`."""
    variable = xr.load_dataset(path)[name]
    places = [
        ",".join(f"{d}={i}" for d, i in zip(variable.dims, at, strict=True))
        for at in np.ndindex(variable.shape)
    ]
    shown = mlgum("unc", "show", path, name, *[f"--at={place}" for place in places])
    u = np.array([point["total"] for point in shown["points"]])
    return np.array(shown["correlation"]) * np.outer(u, u)


def theirs(path, name):
    unc = xr.load_dataset(path).unc[name]
    u = unc.total_unc().values.ravel()
    return unc.total_err_corr_matrix().values * np.outer(u, u)


def agree(found, expected, tolerance=1e-9):
    assert_allclose(found, expected, rtol=0, atol=tolerance * abs(expected).max())


def main(folder):
    source, out = folder / "in.nc", folder / "out.nc"

    def propagate(equation, *more):
        mlgum(
            "unc", "propagate", source, "--equation", equation, "--unit", "m", "--out", out, *more
        )

    radiometry().to_netcdf(source)
    agree(ours(source, "Lt"), theirs(source, "Lt"))
    propagate("Rrs = (Lt - rho*Li)/Es")
    agree(ours(out, "Rrs"), theirs(out, "Rrs"))

    # A matrix over two dimensions, packing, and a sensitivity that changes sign.
    data = ideal_gas()
    data["r_both"] = (("time.x", "time.x"), decaying(24, 5))
    group = {"dim": ["time", "x"], "form": "err_corr_matrix", "params": ["r_both"], "units": []}
    data.unc["T"]["u_T_both"] = (
        ["time", "x"],
        np.linspace(0.1, 0.4, 24).reshape(6, 4),
        {"err_corr": [group], "units": "K"},
    )
    component(data, "p", "u_p_gain", 0.05, "%", time="systematic", x="random")
    packed = {
        "dtype": "int16",
        "scale_factor": 0.01,
        "_FillValue": -1,
        "zlib": True,
        "shuffle": True,
    }
    del data["u_p_noise"].attrs["_FillValue"]
    data.to_netcdf(source, encoding={"u_p_noise": packed})
    covariances = {name: theirs(source, name) for name in ["p", "T"]}
    for name, covariance in covariances.items():
        agree(ours(source, name), covariance)
    equation = "y = (T - 291.33)*(p - 100333)"
    slopes = {"T": data["p"].values.ravel() - 100333, "p": data["T"].values.ravel() - 291.33}
    expected = sum(np.outer(slopes[name], slopes[name]) * covariances[name] for name in slopes)
    for spelling in ["v0.1", "v0.2", "obsarray"]:
        propagate(equation, "--spelling", spelling)
        agree(ours(out, "y"), expected)
    agree(theirs(out, "y"), expected)
    assert_allclose(xr.load_dataset(out)["x"], data["x"])
    for over, weights in [
        ("x", np.kron(np.eye(6), np.full((1, 4), 1 / 4))),
        ("time", np.kron(np.full((1, 6), 1 / 6), np.eye(4))),
        ("time,x", np.full((1, 24), 1 / 24)),
    ]:
        propagate(equation, "--mean", over)
        agree(ours(out, "y"), weights @ expected @ weights.T)
        if len(weights) > 1:
            agree(theirs(out, "y"), weights @ expected @ weights.T)

    # For jointly normal errors d, the covariance of d² is twice the square of theirs.
    del data.unc["T"]["u_T_resolution"]
    data["T"].values[:] = 0
    data.to_netcdf(source)
    propagate("y = T^2", "--mean", "time,x", "--draws", 100_000)
    agree(ours(out, "y"), np.array([[2 * np.mean(theirs(source, "T") ** 2)]]), 0.05)

    data = xr.Dataset({"a": ("x", [1.0, 2.0, 3.0], {"units": "m"})})
    component(data, "a", "u_a", 2.0, "%", x="systematic")
    data["u_a"].attrs.update(err_corr_1_params="", err_corr_1_units="")
    data.to_netcdf(source, format="NETCDF3_CLASSIC")
    agree(ours(source, "a"), np.outer([1, 2, 3], [1, 2, 3]) * 0.02**2)

    (folder / "c.csv").write_text(
        "r,p\n" + "".join(f"{i // 10},{i // 10 + i % 2 / 10}\n" for i in range(60))
    )
    (folder / "new.csv").write_text("site,p,u_p\nnorth,2,0.1\nsouth,3,0.2\n")
    mlgum(
        "calibrate",
        folder / "c.csv",
        "--reference",
        "r",
        "--prediction",
        "p",
        "--out",
        folder / "model",
    )
    rows = mlgum("measure", folder / "model/model.mlgum", folder / "new.csv", "--out", out)[
        "measurements"
    ]
    agree(np.sqrt(np.diag(theirs(out, "estimate"))), np.array([row["u_combined"] for row in rows]))
    assert list(xr.load_dataset(out)["site"]) == ["north", "south"]


if __name__ == "__main__":
    warnings.filterwarnings("ignore", module="xarray|obsarray|comet_maths")
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
    print("mlgum agrees with obsarray")
