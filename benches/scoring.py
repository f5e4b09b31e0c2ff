"""Scores of a classifier's probabilities."""

import sys
from typing import Any

from showing import agree, beside
from timing import make, ours, peer

# mlgum takes the quantiles of a large table from a sketch.
TOLERANCES = {"median": 5e-4, "iqr": 4e-3, "mean": 1e-9, "sd": 1e-9}


def compare(own: Any, other: Any) -> None:
    for key, value in other["scores"].items():
        agree(key, own["scores"][key], value, 1e-6)
    for statistic, summary in other["statistics"].items():
        found = own["statistics"][statistic]
        for key, tolerance in TOLERANCES.items():
            agree(f"{statistic}, {key}", found[key], summary[key], tolerance)
        for count, expected in zip(found["histogram"], summary["histogram"], strict=False):
            agree(f"{statistic}, histogram", count + 1, expected + 1, 1e-3)
    classes = zip(own["totals"], own["by_class"], other["classes"], strict=True)
    for total, calibration, expected in classes:
        for key, value in expected.items():
            agree(f"class {total['class']}, {key}", (total | calibration)[key], value, 1e-6)


def score() -> None:
    make("pmfs", "pmfs", 10**7)
    for name in ["Parquet", "CSV"]:
        path = f"pmfs.{name.lower()}"
        work = f"`score` on 10⁷ rows from {name}"
        one = ours("score", path, "--label", "label")
        other = peer("score", path)
        compare(one.answer, other.answer)
        beside(work, "pandas with pyarrow, numpy, scikit-learn", one, other)
        two = ours("score", path, "--label", "label", threads=2)
        if two.answer != one.answer:
            sys.exit(f"{work}: the answer depends on the threads")
        beside("the same on two threads", "mlgum on one thread", two, one)
