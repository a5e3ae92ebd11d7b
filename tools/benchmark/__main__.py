"""Compare Python interpreters. The first one is the baseline. See docs/benchmarks.md for the method."""

import argparse
import sys
from pathlib import Path

import footprint
import growth
import speed
import threads
from harness import BenchmarkError

SUITES = (*speed.SUITES, "threads", "idle", "pauses", "footprint", "growth")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python3 tools/benchmark", description=__doc__)
    parser.add_argument("interpreters", nargs="+", type=Path, metavar="INTERPRETER")
    parser.add_argument("--suite", action="append", choices=SUITES, help="by default, core and threads")
    parser.add_argument("--only", action="append", default=[], metavar="NAME", help="a program or case to run alone")
    parser.add_argument("--rounds", type=int, default=5)
    options = parser.parse_args()
    interpreters = [path.absolute() for path in options.interpreters]
    for path in interpreters:
        if not path.is_file():
            parser.error(f"{path} is not a file")
    if options.rounds < 1:
        parser.error("--rounds must be at least 1")

    for suite in options.suite or ["core", "threads"]:
        if suite == "threads":
            threads.compare(interpreters, options.only, options.rounds)
        elif suite == "footprint":
            footprint.compare(interpreters, options.only, options.rounds)
        elif suite == "pauses":
            threads.compare_pauses(interpreters, options.rounds)
        elif suite == "growth":
            growth.compare(interpreters, options.only, options.rounds)
        elif suite == "idle":
            speed.compare_with_idle_thread(interpreters[-1], options.only, options.rounds)
        else:
            speed.compare(interpreters, speed.SUITES[suite], options.only, options.rounds)


if __name__ == "__main__":
    try:
        main()
    except BenchmarkError as error:
        sys.exit(f"error: {error}")
