"""Writes the files that both sides of a benchmark read, into the current folder."""

import sys
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv
from skl2onnx import to_onnx
from sklearn.ensemble import GradientBoostingRegressor, RandomForestRegressor
from sklearn.linear_model import Ridge
from sklearn.neural_network import MLPRegressor

NAMES = list("abcde")
RANDOM = np.random.default_rng(1)


def smooth(rows: int) -> Any:
    table = pd.DataFrame(RANDOM.uniform(-1, 1, (rows, 5)), columns=NAMES)
    truth = table.a + table.b * table.c + np.sin(2 * table.d) + table.e**2
    return table.assign(y=truth + RANDOM.normal(0, 0.1, rows))


def rows(name: str, count: str) -> None:
    smooth(int(count)).to_csv(name, index=False)


def series(name: str, first_day: str, count: str) -> None:
    """A year of a sensor whose offset grows."""
    day = int(first_day) + np.linspace(0, 365, int(count), endpoint=False)
    y = RANDOM.uniform(0, 100, len(day))
    x = y + day / 500 + RANDOM.normal(0, 0.3, len(day))
    pd.DataFrame({"day": day, "y": y, "x": x}).to_csv(name, index=False)


def mixtures(name: str, count: str, bands: str) -> None:
    """Spectra of three substances with one peak each. The first one's amount is the measurand."""
    place = np.linspace(0, 1, int(bands))
    peaks = np.exp(-(((place - np.array([[0.3], [0.45], [0.7]])) / 0.1) ** 2))
    amounts = RANDOM.uniform(0, 1, (int(count), 3))
    table = pd.DataFrame(RANDOM.normal(amounts @ peaks, 0.01)).add_prefix("band")
    table.assign(y=amounts[:, 0]).to_csv(name, index=False, float_format="%.5f")


def classes(name: str, count: str, width: str) -> None:
    p = RANDOM.dirichlet([2 / int(width)] * int(width), int(count))
    labels = (p.cumsum(axis=1)[:, :-1] < RANDOM.random((len(p), 1))).sum(axis=1)
    pd.DataFrame(p).add_prefix("prob_").assign(label=labels).to_parquet(name)


def mapped(count: str) -> None:
    """A sample of a map with four classes, and their areas."""
    shown, other = RANDOM.choice(list("abcd"), (2, int(count)))
    truth = np.where(RANDOM.random(len(shown)) < 0.8, shown, other)
    pd.DataFrame({"map": shown, "truth": truth}).to_csv("mapped.csv", index=False)
    Path("strata.csv").write_text("stratum,area\na,1e6\nb,2e6\nc,3e7\nd,6e7\n")


def friedman(count: str, width: str) -> None:
    """Friedman's first problem, whose inputs beyond the fifth are idle."""
    x = RANDOM.uniform(0, 1, (int(count) + 3000, int(width)))
    a, b, c, d, e = x.T[:5]
    truth = 10 * np.sin(np.pi * a * b) + 20 * (c - 0.5) ** 2 + 10 * d + 5 * e
    table = pd.DataFrame(x).add_prefix("x").assign(y=RANDOM.normal(truth))
    table[3000:].to_csv("boosted.csv", index=False, float_format="%.6f")
    table[:3000].to_csv("beyond.csv", index=False, float_format="%.6f")


def predictions(name: str, count: str, width: str) -> None:
    """Their error is five times as large at one end of x0 as at the other."""
    table = pd.DataFrame(RANDOM.uniform(0, 1, (int(count), int(width)))).add_prefix("x")
    reference = table.sum(axis=1)
    error = RANDOM.normal(0, 0.05 + 0.2 * table.x0)
    table.assign(y=reference, p=reference + error).to_csv(name, index=False, float_format="%.6f")


def models() -> None:
    table = smooth(5000)
    x = table[NAMES].to_numpy(np.float32)
    for name, model in {
        "network": MLPRegressor(hidden_layer_sizes=[100] * 4, max_iter=30, random_state=1),
        "forest": RandomForestRegressor(100, min_samples_leaf=5, random_state=1),
        "boosting": GradientBoostingRegressor(n_estimators=100, max_depth=6, random_state=1),
    }.items():
        Path(f"{name}.onnx").write_bytes(to_onnx(model.fit(x, table.y), x[:1]).SerializeToString())


def spectral_models(path: str) -> None:
    table = pd.read_csv(path)
    x = table.drop(columns="y").to_numpy(np.float32)
    for name, model in {
        "ridge": Ridge(),
        "rectifiers": MLPRegressor(hidden_layer_sizes=[64, 32], max_iter=60, random_state=1),
    }.items():
        Path(f"{name}.onnx").write_bytes(to_onnx(model.fit(x, table.y), x[:1]).SerializeToString())


def pmfs(name: str, count: str) -> None:
    p = RANDOM.dirichlet([0.3] * 6, int(count)).clip(1e-12)
    p /= p.sum(axis=1, keepdims=True)
    labels = (p.cumsum(axis=1) < RANDOM.random((len(p), 1))).sum(axis=1).clip(max=5)
    table = pd.DataFrame(p).add_prefix("prob_").assign(label=labels)
    table.to_parquet(f"{name}.parquet")
    pyarrow.csv.write_csv(pa.Table.from_pandas(table), f"{name}.csv")


def gas(name: str, height: str, width: str) -> None:
    shape = int(height), int(width)
    with netCDF4.Dataset(name, "w") as file:
        for dimension, size in zip("yx", shape, strict=True):
            file.createDimension(dimension, size)
        for variable, middle, u in [("p", 1e5, 1e3), ("T", 290, 1), ("n", 40, 0.2)]:
            values = file.createVariable(variable, "f8", ("y", "x"))
            values[:] = middle * RANDOM.uniform(0.9, 1.1, shape)
            values.setncatts({"units": "1", "uncertainty_variables": f"u_{variable}"})
            component = file.createVariable(f"u_{variable}", "f8", ("y", "x"))
            component[:] = u
            component.setncatts({"units": "1", "error_correlation": "y: x: independent"})


if __name__ == "__main__":
    globals()[sys.argv[1]](*sys.argv[2:])
