"""How time and peak memory grow with ten times the data."""

from collections.abc import Sequence
from pathlib import Path

from harness import environment, print_heading, print_row, run, selected

PROGRAM = """
import time
def peak(): return [int(line.split()[1]) for line in open('/proc/self/status') if line.startswith('VmHWM')][0]
def job(n):
    {job}
before, start = peak(), time.perf_counter()
job({size})
print(time.perf_counter() - start, max(peak() - before, 1))
"""
# Each job with its smaller size.
JOBS = {
    "containers": ("data = [str(i) for i in range(n)]; {key: key for key in data}, set(data)", 300_000),
    "concatenation": ("text = ''\n    for _ in range(n): text += 'some more text'", 2_000_000),
    "sorting": ("sorted([i * 48271 % 2147483647 for i in range(n)])", 500_000),
    "growing_heap": ("data = []\n    for i in range(n): data.append([[i]])", 300_000),
    "compiling": ("compile(''.join(f'def f{i}(x): return x + {i}\\n' for i in range(n)), 'long', 'exec')", 5000),
}


def measure(interpreter: Path, job: str, size: int, rounds: int) -> list[float]:
    """The least seconds and kilobytes."""
    rows = [run([interpreter, "-c", PROGRAM.format(job=job, size=size)], environment()).split() for _ in range(rounds)]
    return [min(map(float, column)) for column in zip(*rows, strict=True)]


def compare(interpreters: Sequence[Path], only: Sequence[str], rounds: int) -> None:
    print_heading("job", *(f"{each.name}, {what}" for each in interpreters for what in ("time", "memory")))
    for name in selected(list(JOBS), only):
        job, size = JOBS[name]
        cells = []
        for interpreter in interpreters:
            small, large = (measure(interpreter, job, each, rounds) for each in (size, 10 * size))
            cells += [f"{after / before:.1f}" for before, after in zip(small, large, strict=True)]
        print_row(name, *cells)
