"""Imports from the library that is embedded in the binary.

The library appears on sys.path as the folder sys._stdlib_dir. What is on disk there is only a copy for tools to read,
and may be missing.
"""

import _frozen_importlib as bootstrap
import _frozen_importlib_external as external
import _imp
import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from importlib.resources.abc import TraversableResources
    from types import CodeType, ModuleType
    from zipimport import zipimporter

ROOT: str = sys._stdlib_dir


def locate(path: str) -> str | None:
    """Return a path from the root of the library, or None if it lies outside."""
    return path[len(ROOT) + 1 :] if path == ROOT or path.startswith(ROOT + "/") else None


def read(path: str) -> bytes | None:
    """Return the contents of a file, if it is one of the library's."""
    return _imp._library_read(locate(path) or "")


class LibraryLoader(external.SourceFileLoader):
    def get_code(self, fullname: str) -> "CodeType | None":
        path = self.get_filename(fullname)
        code = bootstrap._call_with_frames_removed(_imp._library_code, locate(path) or "", path)
        return code or super().get_code(fullname)

    def get_data(self, path: str) -> bytes:
        data = read(str(path))
        return super().get_data(path) if data is None else data

    def get_resource_reader(self, name: str | None = None) -> "TraversableResources":  # type: ignore[override]
        if external._path_isfile(self.path):
            return super().get_resource_reader(name)  # type: ignore[arg-type]
        from _srpy_resources import LibraryReader

        return LibraryReader(self.path.rpartition("/")[0])


class LibraryFinder:
    """The path entry finder for one folder of the library. The class is also its path hook."""

    def __init__(self, path: str) -> None:
        folder = locate(path)
        if folder is None or (folder and not _imp._library_has(folder + "/__init__.py")):
            raise ImportError("not a folder of the embedded library", path=path)
        self.path = path
        self._folder = folder
        self._prefix = folder and folder + "/"

    def __repr__(self) -> str:
        return f"LibraryFinder({self.path!r})"

    def find_spec(self, fullname: str, target: "ModuleType | None" = None) -> "bootstrap.ModuleSpec | None":
        stem = self._prefix + fullname.rpartition(".")[2]
        if _imp._library_has(stem + "/__init__.py"):
            path, locations = f"{ROOT}/{stem}/__init__.py", [f"{ROOT}/{stem}"]
        elif _imp._library_has(stem + ".py"):
            path, locations = f"{ROOT}/{stem}.py", None
        else:
            return None
        spec = bootstrap.ModuleSpec(fullname, LibraryLoader(fullname, path), origin=path)
        spec.submodule_search_locations = locations
        spec.has_location = True
        return spec

    def iter_modules(self, prefix: str = "") -> "Iterator[tuple[str, bool]]":
        """List the modules for pkgutil."""
        for name in _imp._library_list(self._folder):
            if _imp._library_has(f"{self._prefix}{name}/__init__.py"):
                yield prefix + name, True
            elif name.endswith(".py") and name != "__init__.py":
                yield prefix + name.removesuffix(".py"), False


def zip_hook(path: str) -> "zipimporter":
    """The path hook for zip files. It loads zipimport only for a path that leads through a file."""
    archive = path
    while archive and not external._path_isfile(archive):
        archive = "" if external._path_isdir(archive) else archive.rpartition("/")[0]
    if not archive:
        raise ImportError("not a Zip file", path=path)
    import zipimport

    return zipimport.zipimporter(path)


def install() -> None:
    sys.path_hooks[:0] = [LibraryFinder, zip_hook]
