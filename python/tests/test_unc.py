import gc
import json
import subprocess
import sys
import tempfile
from pathlib import Path

import mlgum
import numpy as np
import pandas as pd
import pytest
import xarray as xr

pytestmark = pytest.mark.filterwarnings("ignore::mlgum.Caution")

RADIOMETRY = Path(__file__).parents[2] / "experiments" / "radiometry.nc"


def component(like, u, form):
    attributes = {"err_corr_1_dim": list(like.dims), "err_corr_1_form": form}
    return xr.full_like(like, u).drop_attrs(deep=False).assign_attrs(attributes)


@pytest.fixture
def readings():
    """`a` has a random uncertainty of 0.3, and `b` a systematic one of 0.8."""
    coords = {"time": pd.date_range("2026-01-01", periods=2), "x": [0.5, 1.5, 2.5]}
    a = xr.DataArray([[2.0, 3, 4], [5, 6, 7]], coords, attrs={"unc_comps": ["u_a"]})
    b = xr.DataArray([3.0, 4, 5], {"x": coords["x"]}, attrs={"unc_comps": ["u_b"]})
    components = {"u_a": component(a, 0.3, "random"), "u_b": component(b, 0.8, "systematic")}
    return xr.Dataset({"a": a, "b": b, **components})


def total(data, name):
    components = np.atleast_1d(data[name].attrs["unc_comps"])
    return np.sqrt(sum(data[component] ** 2 for component in components))


def test_a_data_set_goes_through_equations_and_can_go_on(readings):
    output = mlgum.unc.propagate(readings.chunk(x=2), "y = 2*a + b", unit="m").dataset
    xr.testing.assert_allclose(output.y, 2 * readings.a + readings.b)
    np.testing.assert_allclose(total(output, "y"), 1)
    assert output.y.attrs["units"] == "m"

    # The mean of three divides the random variance alone.
    mean = mlgum.unc.propagate(output, ["z = y"], mean="x").dataset
    np.testing.assert_allclose(total(mean, "z"), np.sqrt(0.36 / 3 + 0.64))
    shown = mlgum.unc.show(output, at=[{"time": 0, "x": 0}, {"time": 1, "x": np.int64(2)}])
    assert shown.correlation[0][1] == pytest.approx(0.64)
    assert shown.points[1].value == 19


def test_a_data_set_gives_the_figures_of_its_file(tmp_path):
    equation = "Rrs = (Lt - rho*Li)/Es"
    words = ["unc", "propagate", RADIOMETRY, "--equation", equation, "--draws=200", "--json"]
    expected = json.loads(subprocess.check_output([sys.executable, "-m", "mlgum", *words]))
    for data in [RADIOMETRY, xr.load_dataset(RADIOMETRY)]:
        result = mlgum.unc.propagate(data, equation, draws=200, out=tmp_path / "Rrs.nc")
        assert result.json["variables"] == expected["variables"]
        xr.testing.assert_identical(result.dataset, xr.load_dataset(tmp_path / "Rrs.nc"))
    assert result.title == "Propagated from the data set"


def test_a_python_model_adds_its_own_uncertainty(audit, readings):
    calibrated = audit(lambda rows: rows @ [2.0, 1.0], features=["a", "b"])
    renamed = readings.rename(a="first")
    output = mlgum.unc.propagate(renamed, calibrated, inputs={"a": "first"}, method="law").dataset
    np.testing.assert_allclose(output.y, 2 * readings.a + readings.b, atol=0.02)
    np.testing.assert_allclose(output.u_y_model, 0.05, rtol=0.25)
    assert not output.outside_domain.any()


def test_packed_values_keep_their_digits_and_their_valid_range(readings, tmp_path):
    readings.a.attrs["valid_range"] = np.array([30, 60], "i2")
    packing = {"dtype": "i2", "scale_factor": 0.1, "_FillValue": -1}
    readings.to_netcdf(tmp_path / "packed.nc", encoding={"a": packing})
    data = xr.load_dataset(tmp_path / "packed.nc")
    data.a[0, 2] = 4.0123
    output = mlgum.unc.propagate(data, "y = a").dataset
    np.testing.assert_allclose(output.y, [[np.nan, 3, 4.0123], [5, 6, np.nan]])
    assert data.a.encoding["scale_factor"] == 0.1


@pytest.mark.parametrize("limits", [[3.0, 6.0], [3000.0, 6000.0]])
def test_a_float_range_on_packed_values_means_the_same_in_a_file_and_a_data_set(
    readings, tmp_path, limits
):
    readings.a.attrs["valid_range"] = np.array(limits, "f4")
    packing = {"dtype": "i2", "scale_factor": 0.001, "_FillValue": -1}
    readings.to_netcdf(tmp_path / "packed.nc", encoding={"a": packing})
    for data in [tmp_path / "packed.nc", xr.load_dataset(tmp_path / "packed.nc")]:
        output = mlgum.unc.propagate(data, "y = a").dataset
        np.testing.assert_allclose(output.y, [[np.nan, 3, 4], [5, 6, np.nan]])


def test_messages_name_keywords_and_no_temporary_file(readings):
    with pytest.warns(mlgum.Caution, match="give its own with `unit`"):
        mlgum.unc.propagate(readings, "y = a")
    for call, said in [
        (lambda: mlgum.unc.show(readings, at={"x": 0}), "^the data set: `at` needs one variable"),
        (lambda: mlgum.unc.show(readings, "b", at={"x": 3}), "an index from 0 to 2"),
        (lambda: mlgum.unc.show(readings, "b", at={"x": 0.5}), "a whole number"),
        (lambda: mlgum.unc.show(readings.a), "cannot be a DataArray"),
        (lambda: mlgum.unc.propagate(readings, []), "needs equations"),
        (lambda: mlgum.unc.propagate(readings, "y = a", draws=5), "`draws` cannot be 5"),
        (lambda: mlgum.unc.propagate(readings, "y = a", method="lav"), "one of `law`"),
        (
            lambda: mlgum.unc.propagate(readings, "y = a", mean="x", sampling="sobol"),
            "leave out `sampling`",
        ),
    ]:
        with pytest.raises(mlgum.Error, match=said):
            call()


def test_temporary_files_go_with_the_result(readings, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    result = mlgum.unc.propagate(readings, "y = a")
    assert len(list(tmp_path.iterdir())) == 1
    output = result.dataset
    del result
    gc.collect()
    assert not list(tmp_path.iterdir())
    assert output.y.sum() == 27
