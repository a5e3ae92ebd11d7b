#!/usr/bin/env python3
"""Tries real projects as a new user would: in a new environment, with packages from pip's index.

Each script under tests/projects names what it needs in a line "# requires: ...", runs in an empty folder, and fails if
the project does not behave as it does on CPython. To check a script, name CPython with --python.
"""

import argparse
import contextlib
import os
import re
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
SCRIPTS = {path.stem.removeprefix("try_"): path for path in sorted(ROOT.glob("tests/projects/try_*.py"))}


def requirements(script: Path) -> list[str]:
    return " ".join(re.findall(r"^# requires:(.*)", script.read_text(), re.MULTILINE)).split()


def attempt(script: Path, environment: Path, patience: float) -> str | None:
    """Run a script as in an activated environment. Return its output if it fails."""
    variables = os.environ | {"PATH": f"{environment}/bin{os.pathsep}{os.environ['PATH']}"}
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile("w+", errors="replace") as output:
        process = subprocess.Popen(
            [environment / "bin/python", script],
            cwd=folder,
            env=variables,
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
            start_new_session=True,
        )
        try:
            ending = f"exit status {status}" if (status := process.wait(patience)) else None
        except subprocess.TimeoutExpired:
            ending = f"no end after {patience:g} seconds"
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()
        output.seek(0)
        return ending and output.read() + ending


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("projects", nargs="*", help=f"of {', '.join(SCRIPTS)}; by default all")
    parser.add_argument("--python", type=Path, default=ROOT / "target/release/srpy")
    parser.add_argument("--environment", type=Path, help="a folder for the environment, which is then kept")
    parser.add_argument("--timeout", type=float, default=300, help="seconds for each project")
    options = parser.parse_args()
    names = options.projects or list(SCRIPTS)
    if unknown := [name for name in names if name not in SCRIPTS]:
        parser.error(f"no such project: {' '.join(unknown)}")
    if not options.python.is_file():
        parser.error(f"{options.python} is not a file: build it, or name another with --python")
    failures = 0
    with tempfile.TemporaryDirectory() as folder:
        environment = (options.environment or Path(folder)).absolute()
        if not (environment / "pyvenv.cfg").exists():
            subprocess.run([options.python.absolute(), "-m", "venv", environment], check=True)
        if packages := [package for name in names for package in requirements(SCRIPTS[name])]:
            subprocess.run([environment / "bin/pip", "install", "--quiet", "--no-compile", *packages], check=True)
        for name in names:
            start = time.monotonic()
            report = attempt(SCRIPTS[name], environment, options.timeout)
            print(f"{name:16} {'FAILED' if report else 'works':6} {time.monotonic() - start:6.1f} s", flush=True)
            if report:
                failures += 1
                print(*(f"    {line}" for line in report.splitlines()[-30:]), sep="\n", flush=True)
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
