"""Times the `mlgum` on the path beside its peers, checks that they agree, and prints tables."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from growth import growth
from learning import adam, audit, auto, boosting, calibrate
from measuring import measure
from propagating import bridge, gas, inference
from scoring import score
from threads import threads
from timing import make, script


def intervals() -> None:
    subprocess.run(script("intervals.py"), check=True)


def gtc() -> None:
    subprocess.run(script("beside_gtc.py"), check=True)


def main(chosen: list[str]) -> None:
    jobs = [adam, audit, boosting, auto, bridge, inference, gas, score, measure]
    jobs += [calibrate, threads, growth, intervals, gtc]
    known = {job.__name__: job for job in jobs}
    if not set(chosen) <= set(known):
        sys.exit(f"the benchmarks are {', '.join(known)}")
    make("rows", "all.csv", 19_000)
    header, *rows = Path("all.csv").read_text().splitlines(keepends=True)
    Path("training.csv").write_text("".join([header, *rows[:16_000]]))
    Path("unseen.csv").write_text("".join([header, *rows[16_000:]]))
    make("models")
    print("| work | mlgum | peer | its time | speed-up |\n|---|--:|---|--:|--:|")
    for name in chosen or known:
        known[name]()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        main(sys.argv[1:])
