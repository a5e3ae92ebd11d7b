"""The interactive prompt: the library's editor at a terminal, and a plain loop elsewhere."""

import ast
import codeop
import linecache
import os
import sys
from collections.abc import Callable
from itertools import count


def _variable(name: str) -> str | None:
    return None if sys.flags.ignore_environment else os.environ.get(name)


def _attempt(action: Callable[[], object]) -> None:
    """Run an action, and report any exception but SystemExit, without the frames of the prompt."""
    try:
        action()
        return
    except SystemExit:
        raise
    except BaseException as caught:
        error = caught
    traceback = error.__traceback__
    while traceback and traceback.tb_frame.f_globals.get("__name__") in (__name__, "codeop"):
        traceback = traceback.tb_next
    sys.last_exc = sys.last_value = error.with_traceback(traceback)
    sys.last_type, sys.last_traceback = type(error), traceback
    try:
        sys.excepthook(type(error), error, traceback)
    except SystemExit:
        raise
    except BaseException as failure:
        print("Error in sys.excepthook:", file=sys.stderr)
        failure.with_traceback(failure.__traceback__ and failure.__traceback__.tb_next)
        sys.__excepthook__(type(failure), failure, failure.__traceback__)
        print("\nOriginal exception was:", file=sys.stderr)
        sys.__excepthook__(type(error), error, traceback)


def _read_line(prompt: object) -> str:
    """Return a line, or nothing at the end of the input."""
    sys.stdout.flush()
    if (edit := getattr(sys.modules.get("readline"), "_read_line", None)) and os.isatty(0) and os.isatty(1):
        try:
            return f"{edit(str(prompt))}\n"
        except EOFError:
            print(file=sys.stderr)
            return ""
    print(prompt, end="", file=sys.stderr, flush=True)
    try:
        line = sys.__stdin__.readline() if sys.__stdin__ else ""
    except UnicodeError:
        raise
    except OSError, ValueError:
        # The program has closed it.
        line = ""
    if not line.endswith("\n"):
        print(getattr(sys, "ps2", "") if line else "", file=sys.stderr)
    return line


class _PlainPrompt:
    def __init__(self) -> None:
        # Only the grammar says where a statement ends, so other errors wait for that.
        self.parse = codeop.CommandCompiler()
        self.parse.compiler.flags |= ast.PyCF_ONLY_AST
        self.compile = codeop.Compile()
        self.numbers = count()
        self.has_ended = False

    def run_statement(self) -> None:
        filename, source, tree = f"<stdin-{next(self.numbers)}>", "", None
        try:
            while tree is None:
                line = _read_line(getattr(sys, "ps2" if source else "ps1", ""))
                source += line
                self.has_ended = not source
                if line or not source:
                    tree = self.parse(source.removesuffix("\n"), filename, "single")
                else:
                    tree = compile(source + "\n", filename, "single", ast.PyCF_ONLY_AST)
            code = self.compile(tree, filename, "single")  # type: ignore[arg-type]
        except SyntaxError as error:
            if tree is None:
                error.filename = "<stdin>"
            if not error.text and error.lineno:
                error.text = "".join(source.splitlines()[error.lineno - 1 : error.lineno])
            raise
        linecache._register_code(code, source, "<stdin>")
        exec(code, vars(sys.modules["__main__"]))


def plain() -> None:
    """Read statements from standard input and run them, until it ends."""
    vars(sys).setdefault("ps1", ">>> ")
    vars(sys).setdefault("ps2", "... ")
    prompt = _PlainPrompt()
    while not prompt.has_ended:
        _attempt(prompt.run_statement)


def _run_startup(path: str) -> None:
    sys.audit("cpython.run_startup", path)
    with open(path, "rb") as file:
        source = file.read()
    exec(compile(source, path, "exec"), vars(sys.modules["__main__"]))


def interact(is_whole_program: bool) -> None:
    if is_whole_program and not sys.flags.quiet:
        print(f"Python {sys.version} on {sys.platform}", file=sys.stderr)
        if not sys.flags.no_site:
            print('Type "help", "copyright", "credits" or "license" for more information.', file=sys.stderr)
    if os.isatty(0) and not sys.flags.isolated:
        _attempt(lambda: __import__("rlcompleter"))
    if is_whole_program and (startup := _variable("PYTHONSTARTUP")):
        _attempt(lambda: _run_startup(startup))
    if hook := getattr(sys, "__interactivehook__", None):
        sys.audit("cpython.run_interactivehook", hook)
        _attempt(hook)
    if os.isatty(0) and not _variable("PYTHON_BASIC_REPL"):
        from _pyrepl.main import interactive_console

        # After a script, only this prompt runs the file.
        runs_startup = not is_whole_program and bool(_variable("PYTHONSTARTUP"))
        interactive_console(sys.modules["__main__"], pythonstartup=runs_startup)
    else:
        plain()
