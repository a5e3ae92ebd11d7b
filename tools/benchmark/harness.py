"""What the suites share: downloads, child processes and tables."""

import os
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

HERE = Path(__file__).parent.absolute()
GUEST = HERE / "guest"
DOWNLOADS = HERE.parent.parent / "target" / "benchmark"
TIMEOUT_SECONDS = 600


class BenchmarkError(Exception):
    pass


def install(requirements: Sequence[str], name: str) -> Path:
    """Put packages from PyPI in a folder of their own, once."""
    folder = DOWNLOADS / name
    if not folder.exists():
        partial = folder.with_name(name + ".partial")
        pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--no-compile", "--upgrade"]
        run([*pip, "--target", partial, *requirements])
        # No interpreter gets the help of a C extension.
        for extension in partial.rglob("*.so"):
            extension.unlink()
        partial.rename(folder)
    return folder


def environment(*paths: Path, **variables: str) -> dict[str, str]:
    """Every interpreter may cache its bytecode, even one whose library is not writable."""
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("PYTHON")}
    path = os.pathsep.join(map(str, [GUEST, *paths]))
    return {**inherited, **variables, "PYTHONPATH": path, "PYTHONPYCACHEPREFIX": str(DOWNLOADS / "caches")}


def run(command: Sequence[str | Path], env: dict[str, str] | None = None) -> str:
    words = " ".join(map(str, command))
    try:
        done = subprocess.run(command, env=env, capture_output=True, text=True, timeout=TIMEOUT_SECONDS, check=False)
    except subprocess.TimeoutExpired:
        raise BenchmarkError(f"{words} took over {TIMEOUT_SECONDS} seconds") from None
    if done.returncode != 0:
        raise BenchmarkError(f"{words} ended with status {done.returncode}:\n{done.stderr[-2000:]}")
    return done.stdout


def selected(names: Sequence[str], only: Sequence[str]) -> list[str]:
    return [name for name in names if not only or name in only]


def print_row(*cells: str) -> None:
    print("|", " | ".join(cells), "|", flush=True)


def print_heading(first: str, *others: str) -> None:
    print()
    print_row(first, *others)
    print_row("---", *["---:"] * len(others))
