"""Audit a Gaussian process on the power plant's data, and measure with it."""

import sys

import mlgum
import pandas as pd
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

rows = pd.read_csv("datasets/ccpp.csv").sample(frac=1, random_state=1)
training, unseen = rows[:500], rows[500:]
process = GaussianProcessRegressor(RBF(2.0), alpha=0.05, optimizer=None, normalize_y=True)
model = make_pipeline(StandardScaler(), process).fit(training[["AT", "V"]], training["PE"])

result = mlgum.audit(
    model=model,
    measurand={"name": "PE", "unit": "MW"},
    training=training,
    calibration=unseen,
    inputs={"AT": {"value": 27.17, "u": 0.29}, "V": {"value": 61.02, "u": 0.04}},
    propagation={"draws": 50_000},
)
print(result)
print(mlgum.measure(result, {"AT": [10.0, 20.0], "V": [41.0, 52.0]}).per_row)
result.save(sys.argv[1] if len(sys.argv) > 1 else "out/gaussian-process")
