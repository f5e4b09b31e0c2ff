"""How time and memory grow with ten times the usual work.

Each case writes its inputs for a size, and returns the command to time.
"""

from collections.abc import Callable
from functools import partial

from learning import calibration_command, friedman_study, training
from measuring import calibrated
from propagating import GAS, bridge_study
from showing import line, show, study
from timing import make, ours_once

Command = list[str]
SERIES = "calibrate series.csv --reference y --prediction x --time day --out series"


def score_rows(rows: int) -> Command:
    make("pmfs", "pmfs", rows)
    return ["score", "pmfs.parquet", "--label", "label"]


def score_classes(classes: int) -> Command:
    make("classes", "classes.parquet", 5000, classes)
    return ["score", "classes.parquet", "--label", "label", "--out", "classes"]


def recalibrated_rows(rows: int) -> Command:
    make("classes", "classes.parquet", 5000, 6)
    ours_once("score", "classes.parquet", "--label", "label", "--out", "classes")
    make("classes", "classes.parquet", rows, 6)
    return ["measure", "classes/model.mlgum", "classes.parquet", "--out", "recalibrated.parquet"]


def areas(rows: int) -> Command:
    make("mapped", rows)
    return "score mapped.csv --mapped map --label truth --strata strata.csv".split()


def measured_rows(rows: int) -> Command:
    calibrated()
    make("rows", "readings.csv", rows)
    return ["measure", "model/model.mlgum", "readings.csv", "--out", "measured.csv"]


def drift(rows: int) -> Command:
    make("series", "series.csv", 0, rows)
    return SERIES.split()


def verified_rows(rows: int) -> Command:
    make("series", "series.csv", 0, 2000)
    ours_once(*SERIES.split())
    make("series", "later.csv", 365, rows)
    return ["verify", "series/model.mlgum", "later.csv", "--update", "--out", "renewed"]


def memory(model: str, settings: str, rows: int) -> Command:
    make("series", "series.csv", 0, rows)
    text = f"""
        measurand.name = "y"
        model = {{ {model}, inputs = ["x"] }}
        training = {{ data = "series.csv", time = "day", learning_curve = false{settings} }}
        calibration.fraction = 0.4"""
    return ["audit", study(text)]


def trained_network(rows: int) -> Command:
    make("rows", "more.csv", rows)
    return ["audit", training("layers = 3", "epochs = 10", "more.csv")]


def trained(kind: str, rows: int) -> Command:
    return ["audit", friedman_study(f'train = "{kind}"', rows, 10)]


def spectra(bands: int) -> Command:
    make("mixtures", "mixtures.csv", 200, bands)
    return ["audit", "mixtures.csv", "--measurand", "y", "--u", "band*=0.001", "--out", "mixtures"]


def draws(count: int) -> Command:
    return ["budget", bridge_study(count)]


def implicit_draws(count: int) -> Command:
    text = f"""
        propagation.draws = {count}
        model.equations = ["M = E - e*sin(E) for E near M"]
        inputs = {{ M = {{ value = 1, u = 0.01 }}, e = {{ value = 0.3, u = 0.01 }} }}"""
    return ["budget", study(text)]


def curve_points(points: int) -> Command:
    make("series", "standards.csv", 0, points)
    text = """
        model.equations = ["c = cal_inverse(A)"]
        inputs.A = { value = 50, u = 0.3 }
        curves.cal = { data = "standards.csv", x = "y", y = "x", degree = 2 }"""
    return ["budget", study(text)]


def sweep_points(points: int) -> Command:
    text = f"""
        model.equations = ["R = V/I"]
        inputs = {{ V = {{ value = 1, u = 0.01 }}, I = {{ value = 2, u = 0.01 }} }}
        sweep = {{ input = "V", from = 1, to = 10, points = {points} }}"""
    return ["budget", study(text)]


def correlated_inputs(count: int) -> Command:
    names = [f"x{i}" for i in range(count)]
    inputs = "".join(f"inputs.{name}.bounds = [-1, 1]\n" for name in names)
    text = f"""{inputs}
        model.equations = ["y = {" + ".join(names)}"]
        correlations = [{{ between = {names}, r = 0.5 }}]"""
    return ["budget", study(text)]


def pixels(count: int) -> Command:
    make("gas", "gas.nc", count // 1000, 1000)
    return ["unc", "propagate", "gas.nc", *GAS, "--mean", "y,x"]


CASES: list[tuple[str, int, Callable[[int], Command]]] = [
    ("`score`, rows", 10**5, score_rows),
    ("`score` and its report, classes", 100, score_classes),
    ("`score` of a stratified sample, rows", 10**4, areas),
    ("`measure`, rows", 10**4, measured_rows),
    ("`measure` of probabilities, rows", 10**5, recalibrated_rows),
    ("`calibrate` with 20 inputs, rows", 10**4, calibration_command),
    ("`calibrate` with drift, rows", 10**4, drift),
    ("`verify --update`, rows", 10**3, verified_rows),
    ("`audit` of a network, training rows", 10**4, trained_network),
    ("`audit` of ridge, training rows", 10**4, partial(trained, "ridge")),
    ("`audit` of PLS, training rows", 10**4, partial(trained, "pls")),
    ("`audit` of boosting, training rows", 10**3, partial(trained, "boosting")),
    ("`audit` of a forest, training rows", 10**3, partial(trained, "forest")),
    ("`audit` of a Gaussian process, training rows", 200, partial(trained, "gp")),
    ("`audit` of `auto`, training rows", 10**3, partial(trained, "auto")),
    (
        "`audit` of ridge with 24 lags, rows",
        10**4,
        partial(memory, 'train = "ridge", lags = 24', ""),
    ),
    (
        "`audit` of a GRU, 10 epochs, rows",
        10**3,
        partial(memory, 'train = "gru", lags = 8', ", epochs = 10"),
    ),
    ("`audit` of 200 spectra, bands", 100, spectra),
    ("`budget`, draws", 10**6, draws),
    ("`budget` of an implicit equation, draws", 10**6, implicit_draws),
    ("`budget` with a fitted curve, points", 10**3, curve_points),
    ("`budget` over a range, points", 10, sweep_points),
    ("`budget`, correlated inputs", 40, correlated_inputs),
    ("the gas law's mean, pixels", 10**5, pixels),
]


def growth() -> None:
    print("\n| work | n | at n | at 10 n | ratio |\n|---|--:|--:|--:|--:|")
    for work, size, case in CASES:
        small = ours_once(*case(size))
        large = ours_once(*case(10 * size))
        line(work, size, show(small), show(large), f"{large.seconds / small.seconds:.1f}")
