"""The little of `pyperf` that pyperformance's programs use. It prints each name with its best seconds a loop."""

import argparse
import os
import site
import sys
from collections.abc import Callable, Coroutine
from time import perf_counter
from typing import Any

__all__ = ["Runner", "perf_counter", "python_implementation"]

# A sample takes at least this long, and sampling goes on for this long. The early samples are the warm-up.
SAMPLE_SECONDS = 0.05
TOTAL_SECONDS = 0.6

# As in an installation, so that `.pth` files count: Django needs the `distutils` that setuptools adds by one.
for folder in os.environ.get("PYTHONPATH", "").split(os.pathsep):
    site.addsitedir(folder)


def python_implementation() -> str:
    return sys.implementation.name


class Runner:
    def __init__(self, **_options: object) -> None:
        self.metadata: dict[str, object] = {}
        self.argparser = argparse.ArgumentParser()
        if os.environ.get("BENCHMARK_IDLE_THREAD"):
            import threading

            threading.Thread(target=threading.Event().wait, daemon=True).start()

    def parse_args(self) -> argparse.Namespace:
        self.args = self.argparser.parse_args()
        return self.args

    def bench_time_func(self, name: str, timer: Callable[..., float], *args: object, inner_loops: int = 1) -> None:
        loops, best, samples, end = 1, float("inf"), 0, perf_counter() + TOTAL_SECONDS
        while samples < 2 or perf_counter() < end:
            seconds = timer(loops, *args)
            if seconds < SAMPLE_SECONDS:
                loops *= 2
            else:
                best, samples = min(best, seconds / loops / inner_loops), samples + 1
        print(name, best)

    def bench_func(self, name: str, function: Callable[..., object], *args: object, inner_loops: int = 1) -> None:
        def timer(loops: int) -> float:
            start = perf_counter()
            for _ in range(loops):
                function(*args)
            return perf_counter() - start

        self.bench_time_func(name, timer, inner_loops=inner_loops)

    def bench_async_func(self, name: str, function: Callable[..., Coroutine[Any, Any, object]], *args: object) -> None:
        import asyncio

        self.bench_func(name, lambda: asyncio.run(function(*args)))
