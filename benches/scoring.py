"""Scores of a classifier's probabilities."""

from showing import agree, beside
from timing import make, ours, peer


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
        beside(f"`score` on 10⁷ rows from {name}", "pandas, numpy, scikit-learn", own, other)
