"""The same work in other programs. Each prints its answers and its time as JSON."""

import json
import sys
import time
from typing import Any

import lightgbm
import netCDF4
import numpy as np
import onnxruntime
import pandas as pd
import punpy
import pyarrow
import suncal
from sklearn import metrics
from sklearn.neural_network import MLPRegressor

Answer = dict[str, Any]
RANDOM = np.random.default_rng(1)
MILLION = 1_000_000
# Each input's value and standard uncertainty; all are rectangular.
BRIDGE = {
    "Ra": (1502, 8.7),
    "Rb": (1503, 8.7),
    "Rc": (500.6, 2.9),
    "Vcc": (5.042, 3e-4),
    "V0": (0.94905, 2e-5),
}
PLANT = {"AT": (27.17, 0.29), "V": (61.02, 0.04), "AP": (1011.4, 0.2), "RH": (65.32, 0.29)}


def draws(inputs: dict[str, tuple[float, float]], count: int = MILLION) -> list[Any]:
    return [RANDOM.uniform(x - 3**0.5 * u, x + 3**0.5 * u, count) for x, u in inputs.values()]


def summary(y: Any) -> Answer:
    y = np.sort(y)
    span = round(0.95 * len(y))
    low, shortest = (len(y) - span) // 2, np.argmin(y[span:] - y[:-span])
    ends = {"interval": y[[low, low + span]], "shortest": y[[shortest, shortest + span]]}
    return {"mean": y.mean(), "u": y.std(ddof=1)} | {key: list(pair) for key, pair in ends.items()}


def network(width: int, layers: int, batch: int, epochs: int) -> Any:
    settings = {"batch_size": batch, "max_iter": epochs, "n_iter_no_change": epochs, "alpha": 0}
    return MLPRegressor(hidden_layer_sizes=[width] * layers, random_state=1, **settings)


def adam(width: str, batch: str, epochs: str) -> Answer:
    table = pd.read_csv("training.csv").to_numpy(np.float32)
    held, kept = np.split((table - table.mean(axis=0)) / table.std(axis=0), [len(table) // 5])
    start = time.perf_counter()
    model = network(int(width), 4, int(batch), int(epochs)).fit(kept[:, :5], kept[:, 5])
    seconds = time.perf_counter() - start
    rmse = (model.predict(held[:, :5]) - held[:, 5]).std() * table[:, 5].std()
    return {"seconds": seconds, "rmse": float(rmse)}


def boosting(trees: str) -> Answer:
    """Validated on a fifth of the rows, and then trained on all, as mlgum does."""
    seen, unseen = (pd.read_csv(name).to_numpy() for name in ["boosted.csv", "beyond.csv"])
    held, kept = (
        lightgbm.Dataset(part[:, :-1], part[:, -1]) for part in np.split(seen, [len(seen) // 5])
    )
    held.set_reference(kept)
    settings = {"learning_rate": 0.05, "num_leaves": 31, "num_threads": 1, "verbose": -1}
    stop = lightgbm.early_stopping(80, verbose=False)
    first = lightgbm.train(settings, kept, int(trees), valid_sets=[held], callbacks=[stop])
    whole = lightgbm.Dataset(seen[:, :-1], seen[:, -1])
    found = lightgbm.train(settings, whole, first.best_iteration).predict(unseen[:, :-1])
    return {"rmse": float(np.sqrt(np.mean((found - unseen[:, -1]) ** 2)))}


def audit(path: str) -> Answer:
    table = pd.read_csv(path).sample(frac=1, random_state=1)[[*PLANT, "PE"]].to_numpy()
    unseen, _, training = np.split(table, [int(0.3 * len(table)), int(0.44 * len(table))])
    centre, span = training.mean(axis=0), training.std(axis=0)
    scaled = ((training - centre) / span).astype(np.float32)
    model = network(64, 3, 64, 200).fit(scaled[:, :4], scaled[:, 4])

    def predict(x: Any) -> Any:
        return model.predict(((x - centre[:4]) / span[:4]).astype(np.float32)) * span[4] + centre[4]

    rows = pd.DataFrame({"r": unseen[:, 4], "y": predict(unseen[:, :4])})
    levels = (
        rows.assign(e=rows.y - rows.r)
        .groupby(rows.r.round())
        .agg(r=("r", "mean"), y=("y", "mean"), u=("e", "sem"), n=("e", "size"))
    )
    levels = levels[levels.n >= 5]
    slope, intercept = np.polyfit(levels.r, levels.y, 1, w=1 / levels.u)
    found = summary((predict(np.column_stack(draws(PLANT))) - intercept) / slope)
    corrected = (rows.y - intercept) / slope
    near = (corrected - found["mean"]).abs().nsmallest(300).index
    return found | {"u_model": float(np.sqrt(((corrected - rows.r)[near] ** 2).mean()))}


def resistance(ra: Any, rb: Any, rc: Any, vcc: Any, v0: Any) -> Any:
    q = v0 / vcc + rb / (ra + rb)
    return rc * q / (1 - q)


def bridge_numpy(count: str) -> Answer:
    return summary(resistance(*draws(BRIDGE, int(count))))


def bridge_punpy(count: str) -> Answer:
    values, uncertainties = zip(*BRIDGE.values(), strict=True)
    method = punpy.MCPropagation(int(count), parallel_cores=0)
    # punpy takes u for the half-width of a rectangular input.
    widths = [3**0.5 * u for u in uncertainties]
    found = method.propagate_random(
        resistance, list(values), widths, pdf_shape="tophat", return_samples=True
    )
    return summary(np.ravel(found[1]))


def bridge_suncal(count: str) -> Answer:
    model = suncal.Model("Rx = Rc*(V0/Vcc + Rb/(Ra + Rb))/(1 - V0/Vcc - Rb/(Ra + Rb))")
    for name, (value, u) in BRIDGE.items():
        model.var(name).measure(value).typeb(dist="uniform", a=3**0.5 * u)
    return summary(np.asarray(model.monte_carlo(samples=int(count)).samples["Rx"]))


def session(path: str) -> Any:
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    return onnxruntime.InferenceSession(path, options)


def inference(path: str) -> Answer:
    model, x = session(path), RANDOM.uniform(-1, 1, (MILLION, 5)).astype(np.float32)
    times = []
    for batch in [1000, 10_000]:
        start = time.perf_counter()
        y = [model.run(None, {"X": part})[0] for part in np.split(x, MILLION // batch)]
        times.append(time.perf_counter() - start)
    return summary(np.concatenate(y).ravel().astype(float)) | {"seconds": min(times)}


def gas() -> Answer:
    with netCDF4.Dataset("gas.nc") as file:
        values, u = ([np.array(file[start + name][:]) for name in "pTn"] for start in ["", "u_"])
    found = punpy.MCPropagation(10_000, parallel_cores=0).propagate_random(
        lambda p, t, n: n * 8.314 * t / p, values, u
    )
    return {"u": float(np.median(found))}


def score(path: str) -> Answer:
    """Without the bootstrap, the recalibration, the conformal sets and the file's checksum."""
    pyarrow.set_cpu_count(1)
    pyarrow.set_io_thread_count(1)
    is_parquet = path.endswith("parquet")
    table = pd.read_parquet(path) if is_parquet else pd.read_csv(path, engine="pyarrow")
    labels, p = table.pop("label").to_numpy(), table.to_numpy()
    k, top, mode, squares = p.shape[1], p.max(axis=1), p.argmax(axis=1), (p * p).sum(axis=1)
    entropy = -(p * np.log(p)).sum(axis=1) / np.log(k)
    statistics = {
        "wvr": k / (k - 1) * (1 - top),
        "uvr": k * k / (k * k - 1) * (1 - top),
        "sdm": 1 - np.sqrt(((top[:, None] - p) ** 2).sum(axis=1) / (k - 1)),
        "entropy": entropy,
        "entropy_star": (k**entropy - 1) / (k - 1),
        "iqv": k / (k - 1) * (1 - squares),
        "cnv": 1 - np.sqrt((k * squares - 1) / (k - 1)),
        "alpha_entropy": np.sqrt(p * (1 - p)).sum(axis=1) / np.sqrt(k - 1),
    }
    found: Answer = {}
    for name, values in statistics.items():
        low, median, high = np.quantile(values, [0.25, 0.5, 0.75])
        found[name] = {
            "median": median,
            "iqr": high - low,
            "mean": values.mean(),
            "sd": values.std(ddof=1),
            "histogram": np.bincount((values * 20).astype(int).clip(max=19)).tolist(),
        }
    gaps = np.bincount((top * 10).astype(int).clip(max=9), (mode == labels) - top)
    scores = {
        "loss": 1 - metrics.confusion_matrix(labels, mode).trace() / len(p),
        "cross_entropy": metrics.log_loss(labels, p),
        "brier": metrics.brier_score_loss(labels, p) / k,
        "ece": abs(gaps).sum() / len(p),
    }
    classes = [of_class(p[:, index], labels == index) for index in range(k)]
    return {"statistics": found, "scores": scores, "classes": classes}


def of_class(p: Any, holds: Any) -> Answer:
    """A class's expected total with its uncertainty, and the calibration of its probabilities."""
    variances = p * (1 - p)
    gaps = np.bincount((p * 10).astype(int).clip(max=9), holds - p)
    return {
        "expected": p.sum(),
        "u_independent": np.sqrt(variances.sum()),
        "u_correlated": np.sqrt(variances).sum(),
        "ece": abs(gaps).sum() / len(p),
    }


def spectra(path: str, count: int | None = None) -> Any:
    return pd.read_csv(path, nrows=count, dtype=np.float32).drop(columns="y").to_numpy()


def measure_by_differences(graph: str, path: str, size: str) -> Answer:
    """Central differences over ±u, with one call of the model for each row."""
    model = session(graph)
    rows = np.ascontiguousarray(spectra(path))
    width = rows.shape[1]
    steps = float(size) * np.vstack([np.eye(width), -np.eye(width)]).astype(np.float32)
    moved = np.empty_like(steps)
    found = []
    for row in rows:
        y = model.run(None, {"X": np.add(row, steps, out=moved)})[0].ravel()
        found.append(float(np.linalg.norm(y[:width] - y[width:])) / 2)
    return {"u": found}


def measure_by_draws(graph: str, path: str, size: str, count: str, draws: str) -> Answer:
    """Plain Monte Carlo for the first rows, as a reference."""
    model = session(graph)
    rows = spectra(path, int(count))
    errors = float(size) * RANDOM.standard_normal((int(draws), rows.shape[1]), np.float32)
    return {"u": [float(model.run(None, {"X": row + errors})[0].std(ddof=1)) for row in rows]}


if __name__ == "__main__":
    started = time.perf_counter()
    answer = globals()[sys.argv[1]](*sys.argv[2:])
    print(json.dumps({"seconds": time.perf_counter() - started} | answer))
