"""What importlib.resources sees of the embedded library, where that is not on disk."""

import _imp
import errno
import io
import os
from collections.abc import Iterator
from importlib.resources.abc import Traversable, TraversableResources
from typing import IO, Any

from _srpy_importer import locate, read


class LibraryPath(Traversable):
    def __init__(self, path: str) -> None:
        self._path = path

    def __str__(self) -> str:
        return self._path

    @property
    def name(self) -> str:
        return os.path.basename(self._path)

    def _names(self) -> list[str]:
        folder = locate(self._path)
        return [] if folder is None else _imp._library_list(folder)

    def is_dir(self) -> bool:
        return bool(self._names())

    def is_file(self) -> bool:
        return _imp._library_has(locate(self._path) or "")

    def iterdir(self) -> Iterator["LibraryPath"]:
        return map(self.joinpath, self._names())

    def joinpath(self, *descendants: str | os.PathLike[str]) -> "LibraryPath":
        return LibraryPath(os.path.normpath(os.path.join(self._path, *descendants)))

    def open(self, mode: str = "r", *args: Any, **kwargs: Any) -> IO[Any]:
        if mode not in ("r", "rt", "rb"):
            raise ValueError(f"invalid mode for a file of the library: {mode!r}")
        data = read(self._path)
        if data is None:
            raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), self._path)
        return io.BytesIO(data) if mode == "rb" else io.TextIOWrapper(io.BytesIO(data), *args, **kwargs)

    def read_bytes(self) -> bytes:
        with self.open("rb") as file:
            return file.read()

    def read_text(self, encoding: str | None = None, errors: str | None = None) -> str:
        with self.open(encoding=encoding, errors=errors) as file:
            return file.read()


class LibraryReader(TraversableResources):
    def __init__(self, folder: str) -> None:
        self._folder = folder

    def files(self) -> LibraryPath:
        return LibraryPath(self._folder)
