"""Two threads against one, and against two processes, which are the machine's limit."""

import subprocess
import time
from collections.abc import Sequence
from pathlib import Path
from statistics import median

from harness import GUEST, HERE, BenchmarkError, environment, print_heading, print_row, run, selected

CASES = HERE / "scaling"


def time_workers(interpreter: Path, case: str, processes: int, threads: int) -> tuple[float, set[str]]:
    """The seconds until all workers are done, once all are ready, and what they computed."""
    command: list[str | Path] = [interpreter, GUEST / "worker.py", case, str(threads)]
    pipe = subprocess.PIPE
    workers = [subprocess.Popen(command, env=environment(CASES), stdin=pipe, stdout=pipe) for _ in range(processes)]

    def next_lines() -> list[bytes]:
        lines = [worker.stdout.readline() for worker in workers if worker.stdout]
        if not all(lines):
            raise BenchmarkError(f"{case} failed on {interpreter}")
        return lines

    try:
        next_lines()
        start = time.perf_counter()
        for worker in workers:
            if worker.stdin:
                worker.stdin.close()
        lines = next_lines()
        return time.perf_counter() - start, {result for line in lines for result in line.decode().split()}
    finally:
        for worker in workers:
            worker.kill()
            worker.wait()


def compare(interpreters: Sequence[Path], only: Sequence[str], rounds: int) -> None:
    """Measure the last interpreter. The first says what each case must compute."""
    cases = selected(sorted(path.stem for path in CASES.glob("*.py")), only)
    if cases:
        print_heading("case", "2 threads / 1 thread", "2 processes / 1 thread", "2 threads / 2 processes")
    for case in cases:
        _, expected = time_workers(interpreters[0], case, 1, 1)
        rows = []
        for _ in range(2 * rounds + 1):
            runs = [time_workers(interpreters[-1], case, *shape) for shape in [(1, 1), (1, 2), (2, 1)]]
            if any(results != expected for _, results in runs):
                raise BenchmarkError(f"{case} does not compute {expected} on {interpreters[-1]}")
            one, threads, processes = (seconds for seconds, _ in runs)
            rows.append((2 * one / threads, 2 * one / processes, processes / threads))
        by_threads, by_processes, share = (median(column) for column in zip(*rows, strict=True))
        print_row(case, f"{by_threads:.2f}", f"{by_processes:.2f}", f"{share:.0%}")


def compare_pauses(interpreters: Sequence[Path], rounds: int) -> None:
    print_heading("longest pause, ms", *(interpreter.name for interpreter in interpreters))
    rows = [[run([each, GUEST / "pause.py"], environment()).split() for each in interpreters] for _ in range(rounds)]
    for index, name in enumerate(["while the heap grows", "`gc.collect()`"]):
        medians = (median(float(pauses[index]) for pauses in column) for column in zip(*rows, strict=True))
        print_row(name, *(f"{seconds * 1000:.0f}" for seconds in medians))
