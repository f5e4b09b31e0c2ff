"""Models with memory."""

import dask.dataframe as dd
import mlgum
import numpy as np
import pandas as pd
import pytest

pytestmark = pytest.mark.filterwarnings("ignore::mlgum.Caution")

# Of x[-2], x[-1] and x.
WEIGHTS = np.array([2.0, -1.0, 3.0])
READINGS = pd.DataFrame({"t": [400, 401, 402], "x": [1, 0.5, -1]})


def series(count=400):
    rng = np.random.default_rng(1)
    x = rng.normal(size=count + 2)
    y = np.correlate(x, WEIGHTS) + rng.normal(0, 0.01, count)
    return {"data": pd.DataFrame({"t": range(count), "x": x[2:], "y": y}), "time": "t"}


def test_a_function_is_given_the_oldest_row_first():
    found = mlgum.audit(
        model=lambda rows: rows @ WEIGHTS,
        features=["x"],
        lags=2,
        measurand="y",
        calibration=series(),
    )
    estimates = mlgum.measure(found, READINGS).per_row.estimate
    assert list(estimates) == pytest.approx([np.nan, np.nan, -1.5], abs=0.02, nan_ok=True)


def test_a_trained_model_measures_a_frame_and_refuses_partitions():
    found = mlgum.audit(
        model={"train": "linear", "inputs": ["x"], "lags": 2},
        measurand="y",
        training=series(),
        calibration={"fraction": 0.4},
    )
    assert mlgum.measure(found, READINGS).per_row.estimate[2] == pytest.approx(-1.5, abs=0.02)
    with pytest.raises(mlgum.Error, match="another partition"):
        mlgum.measure(found, dd.from_pandas(READINGS, npartitions=2))
