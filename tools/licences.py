#!/usr/bin/env python3
"""Writes LICENSE-THIRD-PARTY, the notices for all that others have written of the srpy binary.

The crates come from Cargo, and their notices from their own files, those of bundled C libraries included.
"""

import argparse
import json
import re
import subprocess
import sys
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
NOTICES = ROOT / "LICENSE-THIRD-PARTY"
TARGETS = ["x86_64-unknown-linux-gnu", "aarch64-unknown-linux-gnu"]
LIBRARY_CRATE = "rustpython-pylib"
NOTICE_FILE = re.compile(r"(un)?licen[cs]e|copying|copyright|notice", re.IGNORECASE)
SOURCE_SUFFIXES = {".rs", ".c", ".h", ".py", ".sh", ".toml", ".json"}
UNBUILT_FOLDERS = {"tests", "examples", "benches", "fuzz", "contrib", "sqlcipher"}
PERMISSIVE = {
    *("0BSD", "Apache-2.0", "BSD-2-Clause", "BSD-3-Clause", "BSL-1.0", "bzip2-1.0.6", "CC0-1.0", "ISC", "MIT", "MIT-0"),
    *("CDLA-Permissive-2.0", "Unicode-3.0", "Unicode-DFS-2016", "Unlicense", "Zlib"),
}
# For crates that are published without their notice, where its holders are not just the authors in the manifest.
HOLDERS = {"ruff_": ["2022 Charles Marsh", "2020 RustPython Team"]}
HEADING = """\
srpy is under the MIT licence or the Apache License 2.0, as you choose. Its binary includes the works below, each under
the terms that follow its name. tools/licences.py writes this file.
"""

Package = dict[str, Any]


def cargo(*arguments: str) -> str:
    return subprocess.check_output(["cargo", *arguments, "--locked"], cwd=ROOT, text=True)


def linked_packages() -> list[Package]:
    """Return the crates from outside whose code or data is in the binary."""
    targets = [f"--target={target}" for target in TARGETS]
    tree = cargo("tree", "--package=srpy", "--edges=normal,no-proc-macro", "--prefix=none", *targets)
    linked = {tuple(line.split()[:2]) for line in tree.splitlines()}
    filters = [f"--filter-platform={target}" for target in TARGETS]
    packages = json.loads(cargo("metadata", "--format-version=1", *filters))["packages"]
    return [
        package
        for package in packages
        if package["name"] == LIBRARY_CRATE
        or (package["source"] and (package["name"], f"v{package['version']}") in linked)
    ]


def is_permissive(expression: str) -> bool:
    """Whether an SPDX expression can be met with permissive licences alone."""
    expression = re.sub(r" WITH [\w.-]+", "", expression).replace("/", " OR ")
    while group := re.search(r"\(([^()]*)\)", expression):
        expression = expression.replace(group[0], "MIT" if is_permissive(group[1]) else "other")
    return any({name.strip() for name in choice.split(" AND ")} <= PERMISSIVE for choice in expression.split(" OR "))


def mit_notice(holders: list[str]) -> str:
    _, start, rest = (ROOT / "LICENSE-MIT").read_text().partition("Permission is hereby granted")
    return "".join(f"Copyright (c) {holder}\n" for holder in holders) + f"\n{start}{rest}"


def library_notices(library: Path) -> Iterator[tuple[str, str]]:
    yield "Python's standard library", (library / "PSF-LICENSE").read_text()
    for path in (library / "ensurepip/_bundled").glob("*.whl"):
        with zipfile.ZipFile(path) as wheel:
            for name in wheel.namelist():
                inner = name.partition(".dist-info/licenses/")[2]
                if NOTICE_FILE.match(Path(inner).name):
                    yield f"{path.name}: {inner}", wheel.read(name).decode()


def crate_notices(package: Package) -> Iterator[tuple[str, str]]:
    folder, name, licence = Path(package["manifest_path"]).parent, package["name"], package["license"] or "none"
    if name == LIBRARY_CRATE:
        yield from library_notices(folder / "Lib")
        return
    if not is_permissive(licence):
        sys.exit(f"error: the licence of {name} is not known to be permissive: {licence}")
    title = f"{name} {package['version']} ({licence})"
    files = [
        path.relative_to(folder)
        for path in sorted(folder.rglob("*"))
        if NOTICE_FILE.match(path.name) and path.is_file() and path.suffix not in SOURCE_SUFFIXES
    ]
    files = [path for path in files if not UNBUILT_FOLDERS.intersection(path.parts)]
    for path in files:
        text = (folder / path).read_text(errors="replace")
        # zstd offers the GPL as a choice, and xz has it for scripts that we do not build.
        if not re.match(r"\s*GNU (LESSER )?GENERAL PUBLIC LICENSE", text):
            yield f"{title}: {path}", text
    if not any(len(path.parts) == 1 for path in files):
        if "MIT" not in re.split(r" OR |/", licence):
            sys.exit(f"error: {name} has no licence file, and is not under the MIT licence")
        authors = [author.partition(" <")[0] for author in package["authors"]] or [f"the authors of {name}"]
        yield title, mit_notice(next((known for start, known in HOLDERS.items() if name.startswith(start)), authors))


def render() -> str:
    notices = [
        ("The Rust standard library (MIT OR Apache-2.0)", mit_notice(["The Rust Project Contributors"])),
        ("The Unicode Character Database", (ROOT / "LICENSE-UNICODE").read_text()),
        *(notice for package in linked_packages() for notice in crate_notices(package)),
    ]
    # A text stands once, however it is laid out.
    titles, texts = defaultdict[str, list[str]](list), dict[str, str]()
    for title, text in sorted(notices):
        words = " ".join(text.split())
        titles[words].append(title)
        texts.setdefault(words, "\n".join(line.rstrip() for line in text.splitlines()).strip("\n"))
    rule = "=" * 80
    return "\n".join([HEADING, *("\n".join([rule, *titles[words], rule, "", texts[words], ""]) for words in texts)])


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--check", action="store_true", help="write nothing, and fail if the file is out of date")
    checks, text = parser.parse_args().check, render()
    if NOTICES.exists() and NOTICES.read_text() == text:
        return 0
    if checks:
        print(f"error: {NOTICES.name} is out of date: run tools/licences.py", file=sys.stderr)
        return 1
    NOTICES.write_text(text)
    return 0


if __name__ == "__main__":
    sys.exit(main())
