"""The little of os that site needs, because importing os is a large part of the time to start.

Each function covers plain arguments, and leaves any others to os. Importing os replaces them all.
"""

import posix
import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from types import ModuleType
    from typing import Any

FILE_TYPE, FOLDER, REGULAR_FILE = 0o170000, 0o040000, 0o100000


def real_path() -> "Any":
    import os

    return os.path


def is_plain(path: object) -> bool:
    """Whether it is text that normalising would leave alone, apart from being relative."""
    return type(path) is str and not {"", ".", ".."} & set(path.removeprefix("/").split("/"))


def join(first: str, *others: str) -> str:
    if all(type(part) is str and part and part[-1] != "/" for part in (first, *others)) and "/" not in "".join(others):
        return "/".join([first, *others])
    return real_path().join(first, *others)


def abspath(path: str) -> str:
    return path if is_plain(path) and path[0] == "/" else real_path().abspath(path)


def dirname(path: str) -> str:
    if is_plain(path) and path[0] == "/":
        return path.rpartition("/")[0] or "/"
    return real_path().dirname(path)


def getenv(name: str, default: str | None = None) -> str | None:
    value = posix.environ.get(name.encode("utf-8", "surrogateescape"))
    return default if value is None else value.decode("utf-8", "surrogateescape")


def expanduser(path: str) -> str:
    home = getenv("HOME")
    if home and is_plain(home) and is_plain(path) and path.startswith("~/"):
        return home + path[1:]
    return real_path().expanduser(path)


def type_of(path: str) -> int | None:
    try:
        return posix.stat(path).st_mode & FILE_TYPE
    except OSError, ValueError:
        return None


def give_way(real_os: "ModuleType") -> None:
    """Called by os as it is imported."""
    if site := sys.modules.get("site"):
        vars(site)["os"] = real_os


class StandIn:
    def __init__(self, module: str, **shortcuts: object) -> None:
        self._module, self._shortcuts = module, shortcuts

    def __getattr__(self, name: str) -> object:
        if "os" not in sys.modules and name in self._shortcuts:
            return self._shortcuts[name]
        real_path()
        return getattr(sys.modules[self._module], name)


path = StandIn(
    "os.path",
    **{function.__name__: function for function in (join, abspath, dirname, expanduser)},
    normcase=posix.fspath,
    exists=lambda path: type_of(path) is not None,
    isdir=lambda path: type_of(path) == FOLDER,
    isfile=lambda path: type_of(path) == REGULAR_FILE,
)
os = StandIn(
    "os",
    **{name: getattr(posix, name) for name in ("getuid", "geteuid", "getgid", "getegid", "listdir", "lstat")},
    **{"name": "posix", "sep": "/", "curdir": ".", "pardir": "..", "path": path, "getenv": getenv},
)
