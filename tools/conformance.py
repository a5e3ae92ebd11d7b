#!/usr/bin/env python3
"""Runs CPython's own tests on srpy, and counts how many pass of those that CPython passes.

Each module runs unmodified, in a process of its own that can reach only the loopback network. After a crash or a
hang, a new process goes on with the next test. CPython's results are kept, so it runs each module once.
"""

import argparse
import contextlib
import fcntl
import os
import resource
import shutil
import signal
import socket
import struct
import subprocess
import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent
COUNTS = ROOT / "tests/conformance/counts.txt"
LEFT_OUT = ROOT / "tests/conformance/left-out.txt"
# CPython's usual build skips the first, and Debian's lacks what the second needs.
FREE_THREADED_MODULES = {"test_free_threading", "test_venv"}
MEMORY_LIMIT = 6 << 30
MAX_RESTARTS = 20
GROUPS = {
    "language": """grammar scope class descr super property decorators generators yield_from coroutines asyncgen
        exceptions exception_group except_star raise with patma fstring tstring named_expressions positional_only_arg
        listcomps type_params type_annotations builtin int long float complex str bytes list tuple dict set range iter
        sort memoryview weakref gc""",
    "library": """collections deque itertools functools re json math random struct dataclasses enum typing contextlib
        memoryio pathlib argparse csv queue thread threading threading_local""",
}


@dataclass
class Results:
    passed: set[str] = field(default_factory=set)
    # Why each other test did not pass. The name of a module or a fixture stands for all of its tests.
    reasons: dict[str, str] = field(default_factory=dict)
    failed: set[str] = field(default_factory=set)
    accidents: Counter[str] = field(default_factory=Counter)
    unfinished: str | None = None
    has_ended: bool = False

    @classmethod
    def parse(cls, log: str) -> "Results":
        results = cls()
        for line in log.split("\n")[:-1]:
            kind, name, detail = line.split("\t", 2)
            results.unfinished = name if kind == "start" else None
            if kind == "pass":
                results.passed.add(name)
            elif kind == "end":
                results.has_ended = True
            elif kind != "start":
                results.reasons.setdefault(name, detail.replace("\x1f", "\n").rstrip())
            if kind in ("fail", "crash", "hang"):
                results.failed.add(name)
            if kind in ("crash", "hang"):
                results.accidents[kind] += 1
        return results


class Count(NamedTuple):
    passed: int
    failed: int
    # Of the tests that CPython passes.
    matched: int
    expected: int


def keep_to_loopback(has_own_network: bool) -> None:
    """Start again in a network of our own, and bring its loopback up."""
    if not has_own_network:
        as_root = ["--map-root-user"] if os.getuid() else []
        os.execvp("unshare", ["unshare", "--net", *as_root, sys.executable, *sys.argv, "--has-own-network"])
    set_interface_flags, up = 0x8914, 1
    with socket.socket() as probe:
        fcntl.ioctl(probe, set_interface_flags, struct.pack("16sH22x", b"lo", up))


def supervise(command: list[str], folder: Path, log: Path, patience: float) -> tuple[str, str]:
    """Run a worker until it exits or its log stops growing. Return which it was, and the end of its output."""
    environment = {name: value for name, value in os.environ.items() if not name.startswith(("PYTHON", "RUST_"))}
    environment |= {"PYTHONPATH": str(folder / "path"), "PYTHONDONTWRITEBYTECODE": "1", "NO_COLOR": "1"}
    with tempfile.TemporaryFile() as output:
        worker = subprocess.Popen(
            command,
            cwd=tempfile.mkdtemp(dir=folder),
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
            start_new_session=True,
        )
        try:
            size, deadline = -1, 0.0
            while worker.poll() is None:
                if log.stat().st_size != size:
                    size, deadline = log.stat().st_size, time.monotonic() + patience
                if time.monotonic() > deadline:
                    return "hang", f"no progress for {patience:g} seconds"
                time.sleep(0.03)
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(worker.pid, signal.SIGKILL)
            worker.wait()
        output.seek(max(0, output.seek(0, os.SEEK_END) - 3000))
        return "crash", f"exit status {worker.returncode}\n{output.read().decode(errors='replace')}"


def run_module(python: Path, tests: Path, module: str, patterns: list[str], patience: float) -> str:
    """Return the log of a module's tests."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as name:
        folder = Path(name)
        (folder / "path").mkdir()
        (folder / "path/test").symlink_to(tests)
        log = folder / "log"
        log.touch()
        command = [str(python), str(HERE / "conformance_worker.py"), module, str(log), *patterns]
        for _ in range(MAX_RESTARTS):
            kind, detail = supervise(command, folder, log, patience)
            results = Results.parse(log.read_text())
            if results.has_ended:
                break
            with log.open("a") as file:
                print(kind, results.unfinished or module, "\x1f".join(detail.splitlines()), sep="\t", file=file)
            if results.unfinished is None:
                break
        return log.read_text()


def expected_passes(options: argparse.Namespace, module: str) -> set[str]:
    is_free_threaded = module in FREE_THREADED_MODULES
    oracle = options.free_threaded_oracle if is_free_threaded else options.oracle
    kept = options.cache / (f"{module}.free-threaded" if is_free_threaded else module)
    if not kept.exists():
        log = run_module(oracle, options.tests, module, [], max(options.timeout, 120))
        options.cache.mkdir(parents=True, exist_ok=True)
        with tempfile.NamedTemporaryFile("w", dir=options.cache, delete=False) as file:
            file.write(log)
        os.replace(file.name, kept)
    names = Results.parse(kept.read_text()).passed
    return {name for name in names if not options.k or any(pattern in name for pattern in options.k)}


def describe_failures(missed: set[str], results: Results, lines: int) -> list[str]:
    """Give the last lines of each failure. What is not the name of a test is a module or a fixture that failed."""
    broken = {name for name, reason in results.reasons.items() if " " in name or "." not in name}
    broken = {name for name in broken if missed - results.reasons.keys() and not name.endswith(("]", "))"))}
    report = []
    for name in sorted(broken | (missed & results.reasons.keys())):
        detail = results.reasons[name].splitlines()[-max(lines, 8 if name in broken else 0) :]
        short_name = name.removeprefix("test.").partition(".")[2] or name
        report.append(
            f"  {short_name}:"
            + ("\n      " if len(detail) > 1 else " ")
            + "\n      ".join(line[:240] for line in detail)
        )
    return report


def measure(options: argparse.Namespace, module: str) -> Count:
    expected = expected_passes(options, module)
    results = Results.parse(run_module(options.srpy, options.tests, module, options.k, options.timeout))
    passed = len(expected & results.passed)
    accidents = "".join(f"  {kind}: {count}" for kind, count in results.accidents.items())
    report = [f"{module:32} {passed:5} / {len(expected):<5} {passed / max(len(expected), 1):6.1%}{accidents}"]
    if options.failures:
        report += describe_failures(expected - results.passed, results, options.failures)
    print("\n".join(report), flush=True)
    return Count(len(results.passed), len(results.failed), passed, len(expected))


def has_fallen(options: argparse.Namespace, module: str, recorded: Count) -> bool:
    """Run a module without CPython. It gets a second try, since some tests depend on timing."""
    for _ in range(2):
        results = Results.parse(run_module(options.srpy, options.tests, module, [], options.timeout))
        passed, failed = len(results.passed), len(results.failed)
        # Another release of the suite may have fewer tests, and another machine may skip some.
        if passed >= recorded.passed or (failed <= recorded.failed and passed >= 0.95 * recorded.passed):
            return False
    report = [f"{module}: {passed} pass and {failed} fail, not {recorded.passed} and {recorded.failed}"]
    print("\n".join(report + describe_failures(results.failed, results, 1)), flush=True)
    return True


def read_counts() -> dict[str, Count]:
    rows = [line.split() for line in COUNTS.read_text().splitlines() if not line.startswith("#")]
    return {module: Count(*map(int, numbers)) for module, *numbers in rows}


def write_counts(counts: dict[str, Count]) -> None:
    heading = "# module, then the tests that srpy passes, that it fails, that both pass, and that CPython passes"
    rows = [" ".join([module, *map(str, count)]) for module, count in sorted(counts.items())]
    COUNTS.write_text("\n".join([heading, *rows, ""]))


def install(srpy: Path, tests: Path, prefix: Path) -> Path:
    """Copy srpy under a prefix that has the tests as a package, so that even its isolated children find them."""
    (prefix / "bin").mkdir()
    copy = Path(shutil.copy(srpy, prefix / "bin"))
    question = "import site; print(site.getsitepackages()[0])"
    packages = Path(subprocess.check_output([copy, "-Ic", question], text=True).strip())
    packages.mkdir(parents=True, exist_ok=True)
    (packages / "test").symlink_to(tests)
    return copy


def select_modules(names: list[str], tests: Path) -> list[str]:
    groups = {name: text.split() for name, text in GROUPS.items()}
    rows = [line for line in LEFT_OUT.read_text().splitlines() if not line.startswith("#")]
    left_out = {f"test_{name}" for row in rows for name in row.partition(":")[2].split()}
    present = {path.stem for path in tests.glob("test_*") if path.suffix == ".py" or (path / "__init__.py").exists()}
    groups["all"] = sorted(present - left_out)
    chosen = [module for name in names for module in groups.get(name, [name])] or list(read_counts())
    return list(dict.fromkeys("test_" + module.removeprefix("test_") for module in chosen))


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("modules", nargs="*", help="such as dict or test_dict, or language, library or all; by default those counted")
    add("--srpy", type=Path, default=ROOT / "target/debug/srpy")
    add("--oracle", type=Path, default=sys.executable, help="CPython 3.14; by default the one that runs this")
    add("--free-threaded-oracle", type=Path, help="python3.14t; by default the one beside the oracle, or on PATH")
    add("--tests", type=Path, help="CPython's Lib/test; by default the oracle's own")
    add("--cache", type=Path, default=Path.home() / ".cache/srpy-conformance", help="where CPython's results are kept")
    add("-f", dest="failures", action="store_const", const=1, default=0, help="show the last line of each failure")
    add("-v", dest="failures", action="store_const", const=24, help="show the traceback of each failure")
    add("-k", action="append", default=[], metavar="TEXT", help="run only the tests with this in their name")
    add("-j", "--jobs", type=int, default=1)
    add("--timeout", type=float, default=20, help="seconds after which a test counts as hung")
    action = parser.add_mutually_exclusive_group().add_argument
    action("--check", action="store_true", help="fail if a count has fallen; given --tests, it needs no oracle")
    action("--record", action="store_true", help="record the counts")
    add("--has-own-network", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_intermixed_args()
    if options.k and (options.check or options.record):
        parser.error("counts are of whole modules, so -k does not go with --check or --record")
    options.srpy = options.srpy.absolute()
    if not options.srpy.is_file():
        parser.error(f"{options.srpy} is not a file: build it, or name another with --srpy")
    if not (options.check and options.tests):
        question = "import platform, test; print(platform.python_version(), *test.__path__, sep='\\n')"
        version, own_tests = subprocess.check_output([options.oracle, "-c", question], text=True).splitlines()
        if not version.startswith("3.14."):
            parser.error(f"the oracle is Python {version}: name CPython 3.14 with --oracle")
        options.cache /= version
        search_path = f"{options.oracle.parent}{os.pathsep}{os.environ.get('PATH', '')}"
        options.free_threaded_oracle = options.free_threaded_oracle or shutil.which("python3.14t", path=search_path)
        options.tests = options.tests or Path(own_tests)
    options.tests = options.tests.resolve()
    return options


def check(options: argparse.Namespace, modules: list[str], pool: ThreadPoolExecutor) -> int:
    recorded = read_counts()
    if unknown := [module for module in modules if module not in recorded]:
        sys.exit(f"error: no count is recorded for {' '.join(unknown)}")
    fallen = sum(pool.map(lambda module: has_fallen(options, module, recorded[module]), modules))
    print(f"{fallen} of {len(modules)} modules have fallen below their recorded counts")
    return 1 if fallen else 0


def compare(options: argparse.Namespace, modules: list[str], pool: ThreadPoolExecutor) -> int:
    if not options.free_threaded_oracle and (needy := FREE_THREADED_MODULES.intersection(modules)):
        sys.exit(f"error: {' and '.join(sorted(needy))} must be compared with python3.14t: see --free-threaded-oracle")
    measured = zip(modules, pool.map(lambda module: measure(options, module), modules), strict=True)
    counts = {module: count for module, count in measured if count.expected}
    if len(counts) > 1:
        mean = sum(count.matched / count.expected for count in counts.values()) / len(counts)
        print(f"mean of {len(counts)} modules: {mean:.1%}")
        low = [module for module, count in counts.items() if count.matched < 0.9 * count.expected]
        print(f"under 90%: {' '.join(low) or 'none'}")
    if options.record:
        write_counts(read_counts() | counts)
    return 0


def main() -> int:
    options = parse_options()
    modules = select_modules(options.modules, options.tests)
    keep_to_loopback(options.has_own_network)
    resource.setrlimit(resource.RLIMIT_AS, (MEMORY_LIMIT, MEMORY_LIMIT))
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    # A shell's background job ignores this signal, and the tests would inherit that.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    with tempfile.TemporaryDirectory() as prefix, ThreadPoolExecutor(options.jobs) as pool:
        options.srpy = install(options.srpy, options.tests, Path(prefix))
        return (check if options.check else compare)(options, modules, pool)


if __name__ == "__main__":
    sys.exit(main())
