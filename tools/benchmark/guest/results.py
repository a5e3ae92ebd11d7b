"""Print what one of pyperformance's programs computes, which the program itself throws away."""

import sys
from typing import Any


def spectral_norm(program: Any) -> object:
    vector = [1] * program.DEFAULT_N
    for _ in range(4):
        vector = program.eval_AtA_times_u(vector)
    return vector


def coroutines(program: Any) -> object:
    try:
        return program.fibonacci(20).send(None)
    except StopIteration as stop:
        return stop.value


def unpack_sequence(program: Any) -> object:
    """The program's one effect is on its locals, which the clock can see when it is read at the end."""
    seen = []
    program.pyperf.perf_counter = lambda: seen.append(dict(sys._getframe(1).f_locals)) or 0.0  # type: ignore[func-returns-value]
    program.bench_all(1)
    return [[variables.get(name) for name in "abcdefghij"] for variables in seen]


# deltablue and hexiom check their own results, and print or raise if they are wrong.
RESULTS: dict[str, Any] = {
    "nbody": lambda program: (program.bench_nbody(1, "sun", 2000) > 0, program.report_energy(), program.SYSTEM),
    "fannkuch": lambda program: program.fannkuch(8),
    "spectral_norm": spectral_norm,
    "nqueens": lambda program: list(program.n_queens(7)),
    "richards": lambda program: (program.Richards().run(1), program.taskWorkArea.qpktCount),
    "deltablue": lambda program: (program.delta_blue(100), program.planner.current_mark),
    "float": lambda program: program.benchmark(10_000),
    "hexiom": lambda program: program.main(1, program.DEFAULT_LEVEL) > 0,
    "coroutines": coroutines,
    "unpack_sequence": unpack_sequence,
}

if __name__ == "__main__":
    name, folder = sys.argv[1:]
    sys.path.insert(0, folder)
    print(RESULTS[name](__import__("run_benchmark")))
