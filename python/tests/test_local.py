"""The uncertainty of this reading, drift, and checks in service."""

import pickle

import mlgum
import numpy as np
import pandas as pd
import pytest
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

pytestmark = pytest.mark.filterwarnings("ignore::mlgum.Caution")


def humid(count=2500):
    rng = np.random.default_rng(1)
    y, h = rng.uniform(0, 100, count), rng.uniform(0, 1, count)
    size = np.where(h > 0.8, 2.0, 0.2)
    return pd.DataFrame({"y": y, "h": h, "s": size, "x": rng.normal(y, size)})


@pytest.mark.parametrize("keywords", [{"inputs": ["h"]}, {"model_sd": "s"}])
def test_u_model_follows_an_input_or_the_models_own_sd(keywords):
    found = mlgum.calibrate(humid(), reference="y", prediction="x", **keywords)
    rows = mlgum.measure(found, {"x": [50, 50], "h": [0.3, 0.93], "s": [0.2, 2]}).per_row
    assert list(rows.u_model) == pytest.approx([0.2, 2], rel=0.3)
    assert list(rows.expanded) == pytest.approx(list(rows.k * rows.u_combined))


def test_noise_and_the_correction_are_keywords():
    rows = humid().query("h < 0.8")
    found = mlgum.calibrate(
        rows, reference="y", prediction="x", noise={"y": 0.16}, correction="curve"
    )
    assert found.calibration.correction == "curve"
    assert mlgum.measure(found, {"x": [50]}).per_row.u_model[0] == pytest.approx(0.12, abs=0.02)
    with pytest.raises(mlgum.Error, match="give `noise` one of the two"):
        mlgum.calibrate(rows, reference="y", prediction="x", noise={"h": "s"})


def test_return_std_is_used_and_audited():
    class Knowing:
        def predict(self, rows, return_std=False):
            x, h = rows.T
            return (x, np.where(h > 0.8, 0.5, 0.05)) if return_std else x

    found = mlgum.audit(model=Knowing(), features=["x", "h"], measurand="y", calibration=humid())
    assert found.calibration.model_sd.judgement == "too_small"
    assert found.calibration.model_sd.ratio == pytest.approx(4, rel=0.1)
    assert found.calibration.growth["with"] == "model_sd"


def test_a_gaussian_process_in_a_pipeline_gives_its_sd_and_survives_pickling():
    rows = humid(400)
    model = make_pipeline(StandardScaler(), GaussianProcessRegressor(alpha=1e-3, normalize_y=True))
    model.fit(rows[["x"]][:50], rows.y[:50])
    found = mlgum.audit(model=model, measurand="y", calibration=rows[50:])
    predicted, sd = model.predict(rows[["x"]][50:], return_std=True)
    expected = np.sqrt(np.mean((predicted - rows.y[50:]) ** 2) / np.mean(sd**2))
    assert found.calibration.model_sd.ratio == pytest.approx(expected)
    again = pickle.loads(pickle.dumps(found.calibrated_model))
    assert mlgum.measure(again, {"x": [50.0]}).per_row.u_model[0] > 0


def test_dates_give_an_age_and_verify_renews_it():
    rng = np.random.default_rng(2)
    days = pd.date_range("2024-01-01", periods=500)
    y = rng.uniform(0, 100, 500)
    jump = np.where(np.arange(500) >= 300, 2.0, 0.0)
    rows = pd.DataFrame({"day": days, "y": y, "x": rng.normal(y + jump, 0.3)})
    found = mlgum.calibrate(rows[:300], reference="y", prediction="x", time="day")
    assert list(mlgum.measure(found, rows[300:302]).per_row.age) == [1, 2]

    checked = mlgum.verify(found, rows[300:340], update=True)
    assert not checked.passed
    assert checked.renewal.offset == pytest.approx(-2, abs=0.2)
    assert mlgum.verify(checked, rows[340:]).passed
