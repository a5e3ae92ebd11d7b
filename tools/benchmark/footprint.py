"""Start-up time and peak memory."""

import time
from collections.abc import Sequence
from pathlib import Path

from harness import environment, print_heading, print_row, run, selected

PRINT_PEAK = "\nprint([line.split()[1] for line in open('/proc/self/status') if line.startswith('VmHWM')][0])"
TIMED = {
    "start": "pass",
    "imports": "import argparse, collections, dataclasses, json, pathlib, re, threading, typing",
}
WEIGHED = {
    "numbers": "data = [i + 0.5 for i in range(5_000_000)], [i + 1000 for i in range(5_000_000)]",
    "instances": (
        "class Point:\n"
        "    def __init__(self, x, y): self.x, self.y = x, y\n"
        "data = [Point(i, None) for i in range(1_000_000)]"
    ),
    "dicts": "data = [{'id': i, 'name': 'item', 'size': None} for i in range(500_000)]",
}


def measure(interpreter: Path, name: str) -> float:
    """Milliseconds, or megabytes."""
    if name in WEIGHED:
        return int(run([interpreter, "-c", WEIGHED[name] + PRINT_PEAK], environment())) / 1024
    start = time.perf_counter()
    run([interpreter, "-c", TIMED[name]], environment())
    return (time.perf_counter() - start) * 1000


def compare(interpreters: Sequence[Path], only: Sequence[str], rounds: int) -> None:
    print_heading("measure", interpreters[0].name, *(f"{other.name}, ratio" for other in interpreters[1:]))
    for name in selected([*TIMED, *WEIGHED], only):
        rows = [[measure(each, name) for each in interpreters] for _ in range(10 * rounds if name in TIMED else 1)]
        baseline, *others = (min(column) for column in zip(*rows, strict=True))
        unit = "ms" if name in TIMED else "MB"
        print_row(name, f"{baseline:.3g} {unit}", *(f"{other / baseline:.2f}" for other in others))
