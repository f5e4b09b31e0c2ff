"""Times the `mlgum` on the path beside its peers, checks that they agree, and prints tables."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from timing import Run, make, ours, peer, script

ROOT = Path(__file__).resolve().parent.parent
INPUTS = 'inputs = ["a", "b", "c", "d", "e"]'
BRIDGE = (ROOT / "experiments/wheatstone.toml").read_text()
GAS = ["--equation", "V = n*8.314*T/p", "--unit", "m3", "--out", "V.nc"]


def study(text: str) -> str:
    Path("study.toml").write_text(text)
    return "study.toml"


def section(text: str, name: str) -> str:
    """The settings under one heading of a study."""
    return text.split(f"[{name}]\n")[1].split("\n\n")[0] + "\n"


def agree(what: str, own: float, other: float, tolerance: float) -> None:
    if not abs(own / other - 1) <= tolerance:
        sys.exit(f"{what}: mlgum gives {own}, and the peer {other}")


def line(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def show(run: Run) -> str:
    unit, scale = (
        ("µs", 1e6) if run.seconds < 1e-3 else ("ms", 1e3) if run.seconds < 1 else ("s", 1)
    )
    return f"{run.seconds * scale:.3g} {unit}, {run.megabytes:.0f} MB"


def beside(work: str, name: str, own: Run, other: Run, target: float | None = None) -> None:
    ratio = other.seconds / own.seconds
    verdict = "" if target is None else f"{target}×, {'met' if ratio >= target else 'missed'}"
    line(work, show(own), name, show(other), f"{ratio:.2f}×", verdict)


def training(model: str, settings: str, rows: str = "training.csv") -> str:
    return study(f"""
        measurand.name = "y"
        model = {{ train = "mlp", activation = "relu", {INPUTS}, {model} }}
        calibration = {{ data = "unseen.csv", level_width = 0.2 }}
        [training]
        data = "{rows}"
        learning_curve = false
        {settings}""")


def adam() -> None:
    for width, batch, epochs in [(50, 64, 100), (100, 32, 40)]:
        settings = f"batch_size = {batch}\nlearning_rate = 0.001\ndecay = 'none'\nepochs = {epochs}"
        own = ours("audit", training(f"layers = 4, width = {width}", settings))
        other = peer("adam", width, batch, epochs)
        agree("RMSE", own.answer["identification"]["rmse"], other.answer["rmse"], 0.2)
        steps = epochs * 12_800 / batch
        own, other = (replace(run, seconds=run.seconds / steps) for run in (own, other))
        beside(f"an Adam step, 5→4×{width}→1 at batch {batch}", "scikit-learn", own, other, 6)


def audit() -> None:
    own = ours(
        "audit",
        study(
            """
        measurand.name = "PE"
        model = { train = "mlp", activation = "relu", layers = 3, width = 64 }
        training = { data = "builtin:ccpp", epochs = 200, learning_curve = false }
        calibration = { fraction = 0.3, level_width = 1.0 }
        [inputs]
        """
            + section((ROOT / "experiments/ccpp.toml").read_text(), "inputs")
        ),
    )
    other = peer("audit", ROOT / "datasets/ccpp.csv")
    agree("estimate", own.answer["measurement"]["estimate"], other.answer["mean"], 0.01)
    agree("u_model", own.answer["measurement"]["u_model"], other.answer["u_model"], 0.25)
    beside("the power-plant audit, 3×64, 200 epochs", "scikit-learn, numpy", own, other, 4)


def friedman_study(model: str, rows: int, width: int) -> str:
    make("friedman", rows, width)
    return study(f"""
        measurand.name = "y"
        model = {{ {model}, inputs = {[f"x{i}" for i in range(width)]} }}
        training = {{ data = "boosted.csv", learning_curve = false }}
        calibration = {{ data = "beyond.csv", error_model = "by_estimate" }}""")


def boosting() -> None:
    trees = 500
    for rows, width in [(10**4, 10), (10**5, 20)]:
        own = ours("audit", friedman_study(f'train = "boosting", trees = {trees}', rows, width))
        other = peer("boosting", trees)
        own_rmse, other_rmse = own.answer["calibration"]["rmse"], other.answer["rmse"]
        agree("RMSE", own_rmse, other_rmse, 0.02)
        work = f"{trees} boosted trees on {rows} × {width}, RMSE {own_rmse:.3f}"
        beside(work, f"LightGBM, RMSE {other_rmse:.3f}", own, other, 0.5)


def auto() -> None:
    own = ours("audit", friedman_study('train = "auto"', 10**4, 10), threads=2)
    work = f"`auto` on 10000 × 10, two threads, RMSE {own.answer['calibration']['rmse']:.3f}"
    verdict = "met" if own.seconds < 60 else "missed"
    line(work, f"{show(own)}, {own.cpu_seconds:.0f} CPU s", "", "", "", f"60 s, {verdict}")


def bridge_study(draws: int) -> str:
    parts = [section(BRIDGE, name) for name in ["conventional", "inputs"]]
    return study(f"propagation.draws = {draws}\n[model]\n{parts[0]}[inputs]\n{parts[1]}")


def bridge() -> None:
    own = ours("budget", bridge_study(10**6))
    found = own.answer["outputs"]["Rx"]["monte_carlo"]
    for name, target in [("numpy", 3), ("punpy", None), ("Suncal", None)]:
        other = peer(f"bridge_{name.lower()}")
        agree("u", found["u"], other.answer["u"], 0.005)
        agree("interval", found["interval"][1], other.answer["interval"][1], 2e-4)
        beside("10⁶ draws through the bridge equation", name, own, other, target)


def inference_study(model: str) -> str:
    inputs = "".join(f"inputs.{name}.bounds = [-1, 1]\n" for name in "abcde")
    return study(f'measurand.name = "y"\nmodel = {{ onnx = "{model}.onnx", {INPUTS} }}\n{inputs}')


def inference() -> None:
    for model, work in [
        ("network", "5→4×100→1"),
        ("forest", "a forest of 100 trees"),
        ("boosting", "100 boosted trees"),
    ]:
        own, other = ours("budget", inference_study(model)), peer("inference", f"{model}.onnx")
        agree("u", own.answer["outputs"]["y"]["monte_carlo"]["u"], other.answer["u"], 0.005)
        beside(f"10⁶ rows through {work}", "onnxruntime", own, other, 0.9)


def gas() -> None:
    make("gas", "gas.nc", 100, 100)
    own, other = ours("unc", "propagate", "gas.nc", *GAS, "--draws", 10_000), peer("gas")
    agree("u", own.answer["variables"][0]["total"]["median"], other.answer["u"], 0.003)
    beside("the gas law on 100 × 100, 10⁴ draws", "punpy", own, other, 8)


def score() -> None:
    make("pmfs", "pmfs", 10**7)
    for name in ["Parquet", "CSV"]:
        path = f"pmfs.{name.lower()}"
        own, other = ours("score", path, "--label", "label"), peer("score", path)
        for key, value in other.answer["scores"].items():
            agree(key, own.answer["scores"][key], value, 1e-6)
        for statistic, summary in other.answer["statistics"].items():
            for key, value in summary.items():
                tolerance = {"median": 5e-4, "iqr": 4e-3}.get(key, 1e-9)
                agree(statistic, own.answer["statistics"][statistic][key], value, tolerance)
        beside(f"`score` on 10⁷ rows from {name}", "pandas, numpy, scikit-learn", own, other, 3)


def calibrated() -> Run:
    inputs = "".join(f"inputs.{name} = {{ value = 0, u = 0.05 }}\n" for name in "abcde")
    return ours(
        "audit",
        "--out",
        "model",
        study(f"""{inputs}
        measurand.name = "y"
        model = {{ onnx = "network.onnx", {INPUTS} }}
        calibration = {{ data = "unseen.csv", level_width = 0.2 }}"""),
    )


def measure() -> None:
    make("rows", "readings.csv", 10**5)
    slope = calibrated().answer["calibration"]["line"]["slope"]
    own = ours("measure", "model/model.mlgum", "readings.csv", "--out", "measured.parquet")
    pairs = zip(own.answer["measurements"], peer("measure", 60, 400_000).answer["u"], strict=False)
    errors = [row["u_physical"] * slope / u - 1 for row, u in pairs]
    error = (sum(error**2 for error in errors) / len(errors)) ** 0.5
    agree("u_physical", 1 + error, 1, 0.01)
    # n plain draws give u to 1/√(2n). The peer's time is that of 2 % of the rows, times 50.
    other = peer("measure", 2000, 5000)
    other.seconds *= 50
    work = f"`measure` on 10⁵ rows (u_physical to {100 * error:.2f} %)"
    beside(work, "onnxruntime, 5000 draws", own, other, 10)


def calibrate() -> None:
    make("predictions", "predictions.csv", 10**5, 20)
    inputs = ",".join(f"x{i}" for i in range(20))
    command = f"calibrate predictions.csv --reference y --prediction p --inputs {inputs}"
    print("\n| work | threads | time, memory | CPU time | target |\n|---|--:|--:|--:|---|")
    for count in [1, 2]:
        own = ours(*command.split(), "--out", "calibrated", threads=count)
        agree("coverage", own.answer["coverage"]["single"]["rate"], 0.95, 0.01)
        if own.answer["calibration"]["drivers"][0]["name"] != "x0":
            sys.exit("calibrate: mlgum misses the input on which the error depends")
        verdict = "met" if own.seconds < 10 and own.megabytes < 500 else "missed"
        work = "`calibrate` on 10⁵ rows of 20 inputs"
        line(work, count, show(own), f"{own.cpu_seconds:.3g} s", f"10 s and 500 MB, {verdict}")


def intervals() -> None:
    subprocess.run(script("intervals.py"), check=True)


def threads() -> None:
    search = (
        "epochs = 100\n[search]\nwidth = [20, 30, 40, 50]\nlearning_rate = [0.01, 0.003, 0.001]"
    )
    jobs: dict[str, Callable[[], list[str]]] = {
        "a search of 12 candidates": lambda: ["audit", training("layers = 4", search)],
        "10⁶ draws through 5→4×100→1": lambda: ["budget", inference_study("network")],
        "10⁷ draws through the bridge equation": lambda: ["budget", bridge_study(10**7)],
    }
    print("\n| work | one thread | two threads | ratio |\n|---|--:|--:|--:|")
    for work, job in jobs.items():
        one, two = ours(*job()), ours(*job(), threads=2)
        if one.answer != two.answer:
            sys.exit(f"{work}: the answer depends on the threads")
        line(work, show(one), show(two), f"{one.seconds / two.seconds:.2f}×")


def growth() -> None:
    def scored(size: int) -> Run:
        make("pmfs", "pmfs", size)
        return ours("score", "pmfs.parquet", "--label", "label")

    def measured(size: int) -> Run:
        make("rows", "readings.csv", size)
        return ours("measure", "model/model.mlgum", "readings.csv", "--out", "measured.csv")

    def averaged(size: int) -> Run:
        make("gas", "gas.nc", size // 1000, 1000)
        return ours("unc", "propagate", "gas.nc", *GAS, "--mean", "y,x")

    def trained(size: int) -> Run:
        make("rows", "more.csv", size)
        return ours("audit", training("layers = 3", "epochs = 10", "more.csv"))

    calibrated()
    print("\n| work | n | at n | at 10 n | ratio |\n|---|--:|--:|--:|--:|")
    jobs: list[tuple[str, int, Callable[[int], Run]]] = [
        ("`score`, rows", 10**6, scored),
        ("`measure`, rows", 10**4, measured),
        ("`budget`, draws", 10**6, lambda size: ours("budget", bridge_study(size))),
        ("the gas law's mean, pixels", 10**5, averaged),
        ("`audit`, training rows", 10**5, trained),
    ]
    for work, size, job in jobs:
        small, large = job(size), job(10 * size)
        line(work, size, show(small), show(large), f"{large.seconds / small.seconds:.1f}")


def main(chosen: list[str]) -> None:
    jobs = [adam, audit, boosting, auto, bridge, inference, gas, score, measure]
    jobs += [calibrate, threads, growth, intervals]
    known = {job.__name__: job for job in jobs}
    if not set(chosen) <= set(known):
        sys.exit(f"the benchmarks are {', '.join(known)}")
    make("rows", "all.csv", 19_000)
    header, *rows = Path("all.csv").read_text().splitlines(keepends=True)
    Path("training.csv").write_text("".join([header, *rows[:16_000]]))
    Path("unseen.csv").write_text("".join([header, *rows[16_000:]]))
    make("models")
    print("| work | mlgum | peer | its time | speed-up | target |\n|---|--:|---|--:|--:|---|")
    for name in chosen or known:
        known[name]()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        main(sys.argv[1:])
