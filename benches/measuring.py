"""A saved model applied to many readings."""

from showing import INPUTS, agree, beside, study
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
    beside(work, "onnxruntime, 5000 draws", own, other)
