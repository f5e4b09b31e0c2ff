"""What the benchmarks share: writing a study, comparing answers and printing a table."""

import sys
from pathlib import Path

from timing import Run

ROOT = Path(__file__).resolve().parent.parent
INPUTS = 'inputs = ["a", "b", "c", "d", "e"]'


def study(text: str) -> str:
    Path("study.toml").write_text(text)
    return "study.toml"


def section(text: str, name: str) -> str:
    """The settings under one heading of a study."""
    return text.split(f"[{name}]\n")[1].split("\n\n")[0] + "\n"


def agree(what: str, own: float, other: float, tolerance: float) -> None:
    if not abs(own / other - 1) <= tolerance:
        sys.exit(f"{what}: mlgum gives {own}, and the peer {other}")


def line(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def show(run: Run) -> str:
    unit, scale = (
        ("µs", 1e6) if run.seconds < 1e-3 else ("ms", 1e3) if run.seconds < 1 else ("s", 1)
    )
    return f"{run.seconds * scale:.3g} {unit}, {run.megabytes:.0f} MB"


def beside(work: str, name: str, own: Run, other: Run) -> None:
    line(work, show(own), name, show(other), f"{other.seconds / own.seconds:.2f}×")
