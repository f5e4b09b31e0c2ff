"""Runs mlgum or a peer in a process of its own, and measures it."""

import json
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

# A short run is repeated for this many seconds, and its best time is kept.
PATIENCE = 5.0


@dataclass
class Run:
    seconds: float
    megabytes: float
    answer: Any
    # Of the whole process and all its threads. Other work on the machine changes it little.
    cpu_seconds: float


def once(command: list[str], threads: int) -> Run:
    limits = ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"]
    environment = os.environ | dict.fromkeys(limits, str(threads)) | {"ORT_DISABLE_TELEMETRY": "1"}
    with tempfile.TemporaryFile() as output, tempfile.TemporaryFile() as errors:
        start = time.perf_counter()
        process = subprocess.Popen(command, stdout=output, stderr=errors, env=environment)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        output.seek(0)
        errors.seek(0)
        if status != 0:
            sys.exit(f"{' '.join(command)} failed:\n{errors.read().decode()}")
        # A child's peak is at least its parent's, which is why this process imports no arrays.
        megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
        return Run(seconds, megabytes, json.load(output), usage.ru_utime + usage.ru_stime)


def repeated(command: list[str], threads: int) -> list[Run]:
    runs = [once(command, threads)]
    while sum(run.seconds for run in runs) < PATIENCE and len(runs) < 10:
        runs.append(once(command, threads))
    return runs


def mlgum(arguments: tuple[object, ...], threads: int) -> list[str]:
    return ["mlgum", *map(str, arguments), "--json", f"--threads={threads}"]


def ours(*arguments: object, threads: int = 1) -> Run:
    """Timed as a whole process."""
    return min(repeated(mlgum(arguments, threads), threads), key=lambda run: run.seconds)


def ours_once(*arguments: object) -> Run:
    return once(mlgum(arguments, 1), 1)


def script(name: str, *arguments: object) -> list[str]:
    return [
        sys.executable,
        "-W",
        "ignore",
        str(Path(__file__).with_name(name)),
        *map(str, arguments),
    ]


def peer(*arguments: object) -> Run:
    """Timed from inside, so that Python's start and its imports do not count."""
    runs = repeated(script("peers.py", *arguments), 1)
    best = min(runs, key=lambda run: run.answer["seconds"])
    return replace(best, seconds=best.answer["seconds"])


def make(*arguments: object) -> None:
    subprocess.run(script("inputs.py", *arguments), check=True)
