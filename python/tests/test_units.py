import mlgum
import numpy as np
import pandas as pd
import pytest
import xarray as xr

pytestmark = pytest.mark.filterwarnings("ignore::mlgum.Caution")


def thermocouple(**keywords):
    """40 µV/°C, calibrated on a frame in mV."""
    t = np.repeat(np.arange(10.0, 110.0, 10.0), 20)
    rows = pd.DataFrame({"V": 0.04 * t, "t": t + np.random.default_rng(1).normal(0, 0.02, t.size)})
    rows.attrs["units"] = {"V": "mV", "t": "degC"}
    return mlgum.audit(
        model="linear",
        measurand="t",
        training=rows[::2],
        calibration={"data": rows[1::2], "time": "none"},
        inputs={"V": {"value": 2, "u": 0.004}},
        propagation={"draws": 10_000},
        **keywords,
    )


def readings():
    volts = xr.DataArray([1e-3, 2e-3], dims="x", attrs={"units": "V"})
    return xr.Dataset(
        {"V": volts, "u_V": xr.DataArray([8.0, 8.0], dims="x", attrs={"units": "uV"})}
    )


@pytest.mark.parametrize("is_lazy", [False, True])
def test_xarray_attributes_are_converted(is_lazy):
    data = readings().chunk(x=1) if is_lazy else readings()
    rows = mlgum.measure(thermocouple(convert_units=True), data).per_row
    assert rows.estimate.values == pytest.approx([25, 50], abs=0.02)
    assert rows.u_physical.values == pytest.approx([0.2, 0.2], rel=0.02)
    assert rows.estimate.attrs["units"] == "degC"


def test_a_conflict_is_refused_until_the_keyword_settles_it():
    model = thermocouple()
    arrays = dict(readings().data_vars)
    with pytest.raises(mlgum.Error, match="`convert_units=True`"):
        mlgum.measure(model, arrays)
    rows = mlgum.measure(model, arrays, convert_units=True).per_row
    assert list(rows.estimate) == pytest.approx([25, 50], abs=0.02)


def test_a_budget_takes_an_earlier_result_with_its_correlations():
    common = {"convert_units": True, "propagation": {"draws": 10_000}}
    first = mlgum.budget(
        model={"equations": ["s = a + b", "d = a - b"], "outputs": ["s", "d"]},
        inputs={
            "a": {"value": 5, "u": 0.3, "unit": "mm"},
            "b": {"value": 900, "u": "0.1 mm", "unit": "µm"},
        },
        **common,
    )
    second = mlgum.budget(
        model="b = (s - d)/2",
        inputs={"s": {"result": first}, "d": {"result": first}},
        units={"b": "µm"},
        **common,
    )
    assert second.outputs.b.gum.value == pytest.approx(900, abs=4)
    assert second.outputs.b.gum.u == pytest.approx(100, rel=0.03)
