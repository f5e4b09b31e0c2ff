"""Training and calibration."""

import sys
from dataclasses import replace

from showing import INPUTS, ROOT, agree, beside, line, section, show, study
from timing import make, ours, peer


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
        beside(f"an Adam step, 5→4×{width}→1 at batch {batch}", "scikit-learn", own, other)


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
    beside("the power-plant audit, 3×64, 200 epochs", "scikit-learn, numpy", own, other)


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
        beside(work, f"LightGBM, RMSE {other_rmse:.3f}", own, other)


def auto() -> None:
    own = ours("audit", friedman_study('train = "auto"', 10**4, 10), threads=2)
    work = f"`auto` on 10000 × 10, two threads, RMSE {own.answer['calibration']['rmse']:.3f}"
    line(work, show(own), "", "", "")


def calibration_command(rows: int) -> list[str]:
    make("predictions", "predictions.csv", rows, 20)
    inputs = ",".join(f"x{i}" for i in range(20))
    command = f"calibrate predictions.csv --reference y --prediction p --inputs {inputs}"
    return [*command.split(), "--out", "calibrated"]


def calibrate() -> None:
    own = ours(*calibration_command(10**5))
    agree("coverage", own.answer["coverage"]["single"]["rate"], 0.95, 0.01)
    if own.answer["calibration"]["drivers"][0]["name"] != "x0":
        sys.exit("calibrate: mlgum misses the input on which the error depends")
    line("`calibrate` on 10⁵ rows of 20 inputs", show(own), "", "", "")
