"""Sets the `mlgum` on the path beside GTC, on three worked examples of JCGM 100, annex H."""

import json
import subprocess
import tempfile
from pathlib import Path
from typing import Any

from GTC import cos, type_a, ureal

# Both use the same formulas, so they may differ only by rounding.
TOLERANCE = 1e-6

END_GAUGE = """
[model]
equations = ["l = ls + d - ls*(d_alpha*theta + alpha*d_theta)"]

[inputs]
ls = { value = 50000623, u = 25, dof = 18 }
d = { value = 215, u = 9.7, dof = 25.6 }
alpha = { value = 11.5e-6, u = 1.2e-6 }
theta = { value = -0.1, u = 0.41 }
d_alpha = { value = 0, u = 0.58e-6, dof = 50 }
d_theta = { value = 0, u = 0.029, dof = 2 }
"""

VOLTAGES = [5.007, 4.994, 5.005, 4.990, 4.999]
CURRENTS = [19.663e-3, 19.639e-3, 19.640e-3, 19.685e-3, 19.678e-3]
PHASES = [1.0456, 1.0438, 1.0468, 1.0428, 1.0433]
RESISTANCE = f"""
[model]
equations = ["R = V/I*cos(phi)"]

[inputs]
V = {{ observations = {VOLTAGES}, series = "readings" }}
I = {{ observations = {CURRENTS}, series = "readings" }}
phi = {{ observations = {PHASES}, series = "readings" }}
"""

READINGS = [21.521, 22.012, 22.512, 23.003, 23.507, 23.999, 24.513, 25.002, 25.503, 26.010, 26.511]
CORRECTIONS = [-x / 1000 for x in [171, 169, 166, 159, 164, 165, 156, 157, 159, 161, 160]]
THERMOMETER = f"""
[model]
equations = ["b = correction(t)"]

[inputs]
t = 30

[curves.correction]
x = {READINGS}
y = {CORRECTIONS}
"""


def end_gauge() -> Any:
    standard = ureal(50000623, 25, 18)
    difference = ureal(215, 9.7, 25.6)
    alpha = ureal(11.5e-6, 1.2e-6)
    theta = ureal(-0.1, 0.41)
    d_alpha = ureal(0, 0.58e-6, 50)
    d_theta = ureal(0, 0.029, 2)
    return standard + difference - standard * (d_alpha * theta + alpha * d_theta)


def resistance() -> Any:
    voltage, current, phase = type_a.multi_estimate_real([VOLTAGES, CURRENTS, PHASES])
    return voltage / current * cos(phase)


def thermometer() -> Any:
    intercept, slope = type_a.line_fit(READINGS, CORRECTIONS).a_b
    return intercept + slope * 30


def first_order(study: str) -> list[float]:
    """The estimate, u and degrees of freedom of the study's one output."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "study.toml")
        path.write_text(study)
        done = subprocess.run(["mlgum", "budget", path, "--json"], capture_output=True, text=True)
    if done.returncode != 0:
        raise SystemExit(f"mlgum budget failed:\n{done.stderr}")
    (output,) = json.loads(done.stdout)["outputs"].values()
    return [output["gum"][key] for key in ["value", "u", "dof"]]


def main() -> None:
    examples = [
        ("H.1, an end gauge / nm", END_GAUGE, end_gauge()),
        ("H.2, a resistance / Ω", RESISTANCE, resistance()),
        ("H.3, a thermometer's correction / °C", THERMOMETER, thermometer()),
    ]
    print("\n| example | estimate | u | degrees of freedom | largest relative difference |")
    print("|---|--:|--:|--:|--:|")
    for name, study, result in examples:
        ours = first_order(study)
        theirs = [result.x, result.u, result.df]
        gap = max(abs(a / b - 1) for a, b in zip(ours, theirs, strict=True))
        if not gap <= TOLERANCE:
            raise SystemExit(f"{name}: mlgum gives {ours}, and GTC {theirs}")
        value, u, dof = ours
        print(f"| {name} | {value:.8g} | {u:.3g} | {dof:.3g} | {gap:.0e} |")


if __name__ == "__main__":
    main()
