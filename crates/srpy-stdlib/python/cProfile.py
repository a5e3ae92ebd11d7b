"""A profiler with the interface of the module profile, which counts and times calls in native code."""

import _lsprof
import marshal
import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from types import CodeType
    from typing import Any, Self

    type Label = tuple[str, int, str]
    type Sort = str | int | tuple[str | int, ...]

__all__ = ["run", "runctx", "Profile"]


def label(code: CodeType | str) -> Label:
    """Return the key under which pstats knows a function."""
    return ("~", 0, code) if isinstance(code, str) else (code.co_filename, code.co_firstlineno, code.co_name)


class Profile(_lsprof.Profiler):
    """Profile(timer=None, timeunit=None, subcalls=True, builtins=True)

    timer returns the time in seconds, or in ticks of timeunit seconds. As a context manager it profiles its block.
    """

    def snapshot_stats(self) -> None:
        """Leave what has been recorded so far in the attribute stats, as pstats reads it."""
        entries = self.getstats()
        callers: dict[int, dict[Label, tuple[Any, ...]]] = {id(entry.code): {} for entry in entries}
        for entry in entries:
            for call in entry.calls or ():
                row = (call.callcount, call.callcount - call.reccallcount, call.inlinetime, call.totaltime)
                known, key = callers.get(id(call.code), {}), label(entry.code)
                # Two functions may have one label.
                known[key] = tuple(a + b for a, b in zip(known[key], row, strict=True)) if key in known else row
        self.stats = {
            label(it.code): (
                it.callcount - it.reccallcount,
                it.callcount,
                it.inlinetime,
                it.totaltime,
                callers[id(it.code)],
            )
            for it in entries
        }

    def create_stats(self) -> None:
        """Stop profiling, and take a snapshot."""
        self.disable()
        self.snapshot_stats()

    def print_stats(self, sort: Sort = -1) -> None:
        """Print the profile, sorted by one key or by a tuple of them."""
        import pstats

        keys: tuple[Any, ...] = sort if isinstance(sort, tuple) else (sort,)
        pstats.Stats(self).strip_dirs().sort_stats(*keys).print_stats()  # type: ignore[arg-type]

    def dump_stats(self, file: str) -> None:
        """Write the profile to a file that pstats can read."""
        with open(file, "wb") as output:
            self.create_stats()
            marshal.dump(self.stats, output)

    def run(self, cmd: str | CodeType) -> Self:
        """Profile a statement in the namespace of __main__."""
        namespace = vars(sys.modules["__main__"])
        return self.runctx(cmd, namespace, namespace)

    def runctx(self, cmd: str | CodeType, globals: dict[str, Any], locals: dict[str, Any] | None) -> Self:
        """Profile a statement in the given namespaces."""
        self.enable()
        try:
            exec(cmd, globals, locals)
        finally:
            self.disable()
        return self

    def runcall[T](self, func: Callable[..., T], /, *args: object, **kw: object) -> T:
        """Profile one call, and return its result."""
        self.enable()
        try:
            return func(*args, **kw)
        finally:
            self.disable()

    def __enter__(self) -> Self:
        self.enable()
        return self

    def __exit__(self, *exc_info: object) -> None:
        self.disable()


def runctx(
    statement: str | CodeType,
    globals: dict[str, Any],
    locals: dict[str, Any] | None,
    filename: str | None = None,
    sort: Sort = -1,
) -> None:
    """Profile a statement in the given namespaces. The profile is printed, unless there is a file for it."""
    profile = Profile()
    try:
        profile.runctx(statement, globals, locals)
    except SystemExit:
        pass
    finally:
        if filename is None:
            profile.print_stats(sort)
        else:
            profile.dump_stats(filename)


def run(statement: str | CodeType, filename: str | None = None, sort: Sort = -1) -> None:
    """Like runctx(), in the namespace of __main__."""
    namespace = vars(sys.modules["__main__"])
    runctx(statement, namespace, namespace, filename, sort)


def _load_script(path: str) -> tuple[CodeType, dict[str, Any]]:
    """Compile a script, and make a new __main__ for it, in which pickle finds its classes."""
    import importlib.machinery
    import importlib.util
    import io
    import os

    sys.path.insert(0, os.path.dirname(path))
    with io.open_code(path) as script:
        code = compile(script.read(), path, "exec")
    module = importlib.util.module_from_spec(importlib.machinery.ModuleSpec("__main__", None, origin=path))
    vars(module).update(__file__=path, __package__=None, __cached__=None)
    sys.modules["__main__"] = module
    return code, vars(module)


def main() -> None:
    import optparse
    import os
    import pstats
    import runpy

    parser = optparse.OptionParser(
        usage="cProfile.py [-o output_file_path] [-s sort] [-m module | scriptfile] [arg] ..."
    )
    parser.disable_interspersed_args()
    parser.add_option("-o", "--outfile", help="write the profile to this file instead of printing it")
    keys = sorted(pstats.Stats.sort_arg_dict_default)
    parser.add_option("-s", "--sort", choices=keys, default=2, help="what to sort the printed profile by")
    parser.add_option("-m", dest="module", action="store_true", help="profile a module instead of a script")
    options, arguments = parser.parse_args()
    if not arguments:
        parser.print_usage()
        sys.exit(2)
    sys.argv[:] = arguments
    # The program may change its folder.
    output = options.outfile and os.path.abspath(options.outfile)
    code: str | CodeType
    if options.module:
        code, namespace = "run(name, run_name='__main__')", {"run": runpy.run_module, "name": arguments[0]}
    else:
        code, namespace = _load_script(arguments[0])
    try:
        runctx(code, namespace, None, output, options.sort)
    except BrokenPipeError as error:
        # Otherwise flushing it at the exit would fail again.
        sys.stdout = None
        sys.exit(error.errno)


if __name__ == "__main__":
    main()
