"""Checks that each folder of the Rust crates imports only those that lie under it.

The prelude counts as an import of `core`, and `impl Vm` is confined, since its methods need no import.
"""

import re
import sys
from collections.abc import Iterator
from pathlib import Path

CRATES = Path(__file__).resolve().parent.parent / "crates"

CORE = ["base", "core", "prelude"]
# A folder, and what it may import besides itself. The longest folder that holds a file is the one that counts.
FLOORS: dict[str, dict[str, list[str]]] = {
    "srpy-runtime": {
        "lib": [],
        "prelude": ["base", "core"],
        "base/alloc": [],
        "base/foreign": [],
        "base/hash": [],
        "base/text": ["base/alloc"],
        "base": [],
        "core": [*CORE, "exec/api"],
        "exec/ir": CORE,
        "exec/frame": [*CORE, "exec/ir"],
        "exec/helpers": [*CORE, "exec/ir"],
        "exec/interp": [*CORE, "exec/ir", "exec/frame", "exec/helpers"],
        "exec/api": [*CORE, "exec"],
        "exec": [],
    },
    "srpy-stdlib": {
        "lib": [],
        "ffi": [],
        "support": ["ffi"],
        "modules": ["ffi", "support"],
        "startup": ["ffi", "support", "modules"],
    },
}
# The native modules that may import others.
SIBLINGS = {
    "asyncio": ["contextvars"],
    "builtins": ["ast", "imp", "io"],
    "cmath": ["math"],
    "codecs": ["binascii", "unicodedata"],
    "ctypes": ["thread"],
    "datetime": ["time"],
    "decimal": ["contextvars"],
    "elementtree": ["pyexpat"],
    "faulthandler": ["thread"],
    "grp": ["pwd"],
    "posix": ["resource", "signal", "thread"],
    "posixsubprocess": ["posix"],
    "signal": ["faulthandler", "thread"],
    "ssl": ["socket"],
    "stackref": ["gc"],
    "sys": ["imp"],
    "thread": ["imp"],
    "time": ["thread"],
    "zoneinfo": ["datetime", "pickle"],
}
IMPL_VM = ["core/state", "core/protocol", "exec/api"]

COMMENT = re.compile(r"//.*")
PATH = re.compile(r"(?<![\w:])(?<!pub\(in )(?:crate|super)::")
SEGMENT = re.compile(r"\s*(?:r#)?(\w+|\*)")


def is_within(path: str, folder: str) -> bool:
    return f"{path}/".startswith(f"{folder}/")


def read_paths(text: str, at: int) -> tuple[list[list[str]], int]:
    """Return the paths of the tree, such as `a::{b, c::d}`, that starts at `at`, and where it ends."""
    if text[at:].lstrip().startswith("{"):
        paths: list[list[str]] = []
        at = text.index("{", at)
        while text[at] != "}":
            more, at = read_paths(text, at + 1)
            paths += more
            at += len(re.split(r"[,}]", text[at:], maxsplit=1)[0])
        return paths, at + 1
    if not (segment := SEGMENT.match(text, at)):
        return [], at
    if not text.startswith("::", segment.end()):
        return [[segment[1]]], segment.end()
    rest, at = read_paths(text, segment.end() + 2)
    return [[segment[1], *path] for path in rest or [[]]], at


def imports(text: str, module: list[str]) -> Iterator[tuple[int, str]]:
    """Yield each path into the crate, from its root, with its line."""
    # Unit tests stand last, in a module of their own that imports the one above it.
    text = COMMENT.sub("", text).partition("\nmod tests {")[0]
    for start in PATH.finditer(text):
        for path in read_paths(text, start.start())[0]:
            ups = path.count("super")
            whole = module[: len(module) - ups] + path[ups:] if ups else path[1:]
            yield text.count("\n", 0, start.start()) + 1, "/".join(whole)


def floor_of(crate: str, module: str) -> tuple[str, list[str]] | None:
    """Return the folder that a module belongs to, and what that may import."""
    folder = max((folder for folder in FLOORS[crate] if is_within(module, folder)), key=len, default=None)
    if folder is None:
        return None
    if folder == "modules" and module != folder:
        name = module.split("/")[1]
        return f"modules/{name}", FLOORS[crate][folder] + [f"modules/{other}" for other in SIBLINGS.get(name, [])]
    return folder, FLOORS[crate][folder]


def faults(crate: str, module: str, text: str) -> Iterator[str]:
    if (floor := floor_of(crate, module)) is None:
        yield "1: it is in no folder of tools/check_imports.py"
        return
    folder, allowed = floor
    for line, path in imports(text, module.split("/")):
        # Macros are exported at the root, and are core's.
        target = path if "/" in path or floor_of(crate, path) else "core"
        if folder != "lib" and not any(is_within(target, other) for other in [folder, *allowed]):
            yield f"{line}: {folder} may not import {path}"
    if (block := re.search(r"^impl Vm\b", text, re.MULTILINE)) and not any(is_within(module, it) for it in IMPL_VM):
        line = text.count("\n", 0, block.start()) + 1
        yield f"{line}: `impl Vm` belongs in {', '.join(IMPL_VM)}"


def main() -> int:
    found = []
    for crate in FLOORS:
        root = CRATES / crate / "src"
        for file in sorted(root.rglob("*.rs")):
            module = file.relative_to(root).with_suffix("").as_posix().removesuffix("/mod")
            found += [f"{file.relative_to(CRATES.parent)}:{fault}" for fault in faults(crate, module, file.read_text())]
    for fault in found:
        print(fault, file=sys.stderr)
    return 1 if found else 0


if __name__ == "__main__":
    sys.exit(main())
