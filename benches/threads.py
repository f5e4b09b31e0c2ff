"""How the time falls with a second thread."""

import sys
from collections.abc import Callable

from learning import training
from propagating import bridge_study, inference_study
from showing import line, show
from timing import ours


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
