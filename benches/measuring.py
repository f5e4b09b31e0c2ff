"""A saved model applied to many readings."""

from dataclasses import replace
from pathlib import Path

from showing import INPUTS, ROOT, agree, beside, study
from timing import Run, make, ours, peer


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


def agree_row_by_row(own: Run, others: list[float]) -> str:
    """Ends the run unless u_physical is within 1 % in nearly all rows, and says how near it is."""
    pairs = zip(own.answer["measurements"], others, strict=False)
    errors = sorted(abs(row["u_physical"] / u - 1) for row, u in pairs)
    error = errors[int(0.95 * len(errors))]
    agree("u_physical", 1 + error, 1, 0.01)
    linear = own.answer["rows_linear"] / own.answer["rows"]
    return f"{100 * linear:.0f} % linear, 95 % within {100 * error:.2f} %"


def per_row(run: Run, rows: int) -> Run:
    return replace(run, seconds=run.seconds / rows)


def spectra() -> None:
    """Both sides read the CSV file. Only mlgum finds u_model, tests the domain and writes."""
    rows = 5000
    u = 0.001
    make("mixtures", "known.csv", 600, 700)
    make("spectral_models", "known.csv")
    make("mixtures", "spectra.csv", rows, 700)
    for name, work in [("ridge", "a linear model"), ("rectifiers", "700→64→32→1")]:
        text = f"""
        measurand.name = "y"
        model = {{ onnx = "{name}.onnx", inputs = ["band*"] }}
        calibration = {{ data = "known.csv", correction = "none" }}
        inputs."band*" = {{ value = 0.5, u = {u} }}
        propagation.draws = 2000"""
        ours("audit", study(text), "--out", name)
        own = ours("measure", f"{name}/model.mlgum", "spectra.csv", "--out", "measured.csv")
        drawn = peer("measure_by_draws", f"{name}.onnx", "spectra.csv", u, 40, 100_000)
        found = agree_row_by_row(own, drawn.answer["u"])
        other = peer("measure_by_differences", f"{name}.onnx", "spectra.csv", u)
        work = f"`measure`, a spectrum of 700 bands from CSV through {work} ({found})"
        beside(work, "onnxruntime, central differences", per_row(own, rows), per_row(other, rows))


def plant() -> None:
    """The ensemble of the case study, on every row of its data."""
    text, *_ = (ROOT / "experiments/ccpp.toml").read_text().split("[[stages]]")
    text = text.replace("[training]", "[training]\nlearning_curve = false")
    ours("audit", study(text), "--out", "plant")
    table = ROOT / "datasets/ccpp.csv"
    Path("few.csv").write_text("".join(table.read_text().splitlines(keepends=True)[:201]))
    command = ["measure", "plant/model.mlgum"]
    own = ours(*command, table, "--out", "measured.csv")
    drawn = ours(*command, "few.csv", "--draws", 16_384).answer["measurements"]
    found = agree_row_by_row(own, [row["u_physical"] for row in drawn])
    other = ours(*command, table, "--out", "measured.csv", "--probe=false")
    rows = own.answer["rows"]
    work = f"`measure`, a row through the power plant's three networks ({found})"
    beside(work, "mlgum, `--probe=false`", per_row(own, rows), per_row(other, rows))


def measure() -> None:
    spectra()
    plant()
