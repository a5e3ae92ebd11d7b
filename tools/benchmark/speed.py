"""Speed on one thread, on pyperformance's programs."""

from collections.abc import Sequence
from pathlib import Path
from statistics import geometric_mean

from harness import GUEST, BenchmarkError, environment, install, print_heading, print_row, run, selected

CORE = (
    *("nbody", "fannkuch", "spectral_norm", "nqueens", "richards"),
    *("deltablue", "float", "hexiom", "coroutines", "unpack_sequence"),
)
WIDE = (
    *CORE,
    *("chaos", "go", "raytrace", "scimark", "comprehensions", "generators", "deepcopy", "json_dumps", "json_loads"),
    *("logging", "regex_compile", "regex_v8", "pidigits", "pprint", "async_tree", "mako", "django_template"),
    "sqlglot_v2",
)
LIBRARY = (
    "telco",
    "decimal_pi",
    "xml_etree",
    "pickle",
    "unpickle",
    "sqlite_synth",
    "pathlib",
    "regex_effbot",
    "asyncio_tcp",
)
SUITES = {"core": CORE, "wide": WIDE, "library": LIBRARY}
ARGUMENTS = {"async_tree": ["none"], "sqlglot_v2": ["parse"], "pickle": ["pickle"], "unpickle": ["unpickle"]}
# The programs that share a folder with another.
FOLDERS = {"unpickle": "pickle"}
# What the programs import beyond their own requirements.
ALSO_REQUIRED = {"django_template": ["setuptools==80.9.0"]}

Contestant = tuple[Path, dict[str, str]]


def folder_of(name: str) -> Path:
    return (
        install(["pyperformance==1.14.0"], "pyperformance")
        / "pyperformance/data-files/benchmarks"
        / f"bm_{FOLDERS.get(name, name)}"
    )


def packages_of(name: str) -> list[Path]:
    listed = folder_of(name) / "requirements.txt"
    return [install(["--requirement", str(listed), *ALSO_REQUIRED.get(name, [])], name)] if listed.exists() else []


def check_results(interpreters: Sequence[Path], name: str) -> None:
    command: list[str | Path] = [GUEST / "results.py", name, folder_of(name)]
    results = [run([interpreter, *command], environment()) for interpreter in interpreters]
    for interpreter, result in zip(interpreters, results, strict=True):
        if result != results[0]:
            raise BenchmarkError(f"{name} computes {result!r} on {interpreter}, but {results[0]!r} on the baseline")


def best_times(contestants: Sequence[Contestant], name: str, rounds: int) -> list[float]:
    """Seconds a loop. A program that times several things gets their geometric mean."""
    best: list[dict[str, float]] = [{} for _ in contestants]
    for _ in range(rounds):
        for (interpreter, variables), times in zip(contestants, best, strict=True):
            command: list[str | Path] = [interpreter, folder_of(name) / "run_benchmark.py", *ARGUMENTS.get(name, [])]
            for line in run(command, environment(*packages_of(name), **variables)).splitlines():
                part, seconds = line.split()
                times[part] = min(times.get(part, float("inf")), float(seconds))
    return [geometric_mean(times.values()) for times in best]


def print_ratios(contestants: Sequence[Contestant], titles: Sequence[str], names: Sequence[str], rounds: int) -> None:
    if not names:
        return
    print_heading("program", f"{titles[0]}, ms", *(f"{title}, speed" for title in titles[1:]))
    rows = []
    for name in names:
        baseline, *others = best_times(contestants, name, rounds)
        rows.append([baseline / seconds for seconds in others])
        print_row(name, f"{baseline * 1000:.3g}", *(f"{ratio:.2f}" for ratio in rows[-1]))
    print_row("**geometric mean**", "", *(f"**{geometric_mean(column):.2f}**" for column in zip(*rows, strict=True)))


def compare(interpreters: Sequence[Path], programs: Sequence[str], only: Sequence[str], rounds: int) -> None:
    for name in selected(CORE, only):
        check_results(interpreters, name)
    titles = [interpreter.name for interpreter in interpreters]
    print_ratios([(interpreter, {}) for interpreter in interpreters], titles, list(only or programs), rounds)


def compare_with_idle_thread(interpreter: Path, only: Sequence[str], rounds: int) -> None:
    contestants: list[Contestant] = [(interpreter, {}), (interpreter, {"BENCHMARK_IDLE_THREAD": "1"})]
    print_ratios(contestants, ["alone", "beside an idle thread"], selected(CORE, only), rounds)
