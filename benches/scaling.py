"""How the time falls with a second thread, and grows with the size of the work."""

import sys
from collections.abc import Callable

from learning import training
from measuring import calibrated
from propagating import GAS, bridge_study, inference_study
from showing import line, show
from timing import Run, make, ours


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
