"""Editing, history and completion for input(), with the interface and the configuration of GNU Readline.

The editor is srpy's own. Importing this module turns it on wherever standard input and output are a terminal.
"""

import os as _os
from _operator import index as _index
from collections.abc import Callable as _Callable

from _srpy_readline import inputrc as _inputrc
from _srpy_readline.state import state as _state

type _Path = str | bytes | _os.PathLike[str] | None

# Programs ask these which syntax and which functions they may use.
backend = "readline"
_READLINE_VERSION = _READLINE_RUNTIME_VERSION = 0x0802
_READLINE_LIBRARY_VERSION = "8.2 (srpy)"


def _read_line(prompt: str) -> str:
    """What input() calls at a terminal."""
    from _srpy_readline.editor import read_line

    return read_line(prompt)


def _text(value: str) -> str:
    if not isinstance(value, str):
        raise TypeError(f"argument must be str, not {type(value).__name__}")
    if "\0" in value:
        raise ValueError("embedded null character")
    return value


def _hook[T](name: str, function: T) -> T:
    if function is not None and not callable(function):
        raise TypeError(f"set_{name}(func): argument not callable")
    return function


def _position(pos: int) -> int:
    if _index(pos) < 0:
        raise ValueError("History index cannot be negative")
    if pos >= len(_state.history):
        raise ValueError(f"No history item at position {pos}")
    return pos


def _history_path(filename: _Path) -> str:
    return _os.path.expanduser("~/.history") if filename is None else _os.fsdecode(filename)


def _read_lines(path: str) -> list[str]:
    with open(path, "rb") as file:
        return [_os.fsdecode(line) for line in file.read().splitlines() if line]


def _encode(lines: list[str]) -> bytes:
    return b"".join(_os.fsencode(line) + b"\n" for line in lines)


def _last(count: int, lines: list[str]) -> list[str]:
    return lines if count < 0 else lines[max(len(lines) - count, 0) :]


def _write_lines(path: str, lines: list[str]) -> None:
    """Replace a regular file in one step, so that a failure loses no history."""
    contents, path = _encode(_last(_state.file_length, lines)), _os.path.realpath(path)
    is_replaced = _os.path.isfile(path) and _os.access(_os.path.dirname(path), _os.W_OK) and _os.access(path, _os.W_OK)
    target = f"{path}-{_os.urandom(4).hex()}.tmp" if is_replaced else path
    flags = _os.O_WRONLY | _os.O_CREAT | (_os.O_EXCL if is_replaced else _os.O_TRUNC)
    try:
        with open(_os.open(target, flags, 0o600), "wb") as file:
            file.write(contents)
        if is_replaced:
            _os.replace(target, path)
    finally:
        if is_replaced and _os.path.exists(target):
            _os.unlink(target)


def parse_and_bind(string: str, /) -> None:
    """Act on one line of an init file."""
    if complaint := _inputrc.apply(_text(string), _state.mode):
        import warnings

        warnings.warn(f"readline: {complaint}", RuntimeWarning, stacklevel=2)


def read_init_file(filename: _Path = None, /) -> None:
    """Read an init file, by default the last one."""
    _inputrc.read(None if filename is None else _os.fsdecode(filename))


def get_line_buffer() -> str:
    """Return the line that is being edited."""
    return _state.text


def insert_text(string: str, /) -> None:
    """Insert text at the cursor."""
    _state.replace(_state.point, _state.point, _text(string))


def redisplay() -> None:
    """Show the line as it is now."""
    if _state.redisplay:
        _state.redisplay()


def read_history_file(filename: _Path = None, /) -> None:
    """Add the lines of a file, by default ~/.history, to the history."""
    _state.add_history(*_read_lines(_history_path(filename)))


def write_history_file(filename: _Path = None, /) -> None:
    """Write the history to a file, by default ~/.history."""
    _write_lines(_history_path(filename), _state.history[:])


def append_history_file(nelements: int, filename: _Path = None, /) -> None:
    """Add the last lines of the history to a file that exists."""
    if _index(nelements) < 0:
        raise ValueError("nelements must be positive")
    path = _history_path(filename)
    with open(_os.open(path, _os.O_WRONLY | _os.O_APPEND), "wb") as file:
        file.write(_encode(_last(nelements, _state.history[:])))
    if _state.file_length >= 0 and len(lines := _read_lines(path)) > _state.file_length:
        _write_lines(path, lines)


def get_history_length() -> int:
    """Return how many lines a history file keeps."""
    return _state.file_length


def set_history_length(length: int, /) -> None:
    """Set how many lines a history file keeps. A negative number means all."""
    _state.file_length = _index(length)


def clear_history() -> None:
    """Forget all lines."""
    _state.history.clear()


def get_current_history_length() -> int:
    """Return the number of lines in the history."""
    return len(_state.history)


def get_history_item(index: int, /) -> str | None:
    """Return a line of the history, counted from 1, or None."""
    return next(iter(_state.history[index - 1 : index]), None) if _index(index) > 0 else None


def remove_history_item(pos: int, /) -> None:
    """Remove a line of the history, counted from 0."""
    del _state.history[_position(pos)]


def replace_history_item(pos: int, line: str, /) -> None:
    """Replace a line of the history, counted from 0."""
    _state.history[_position(pos)] = _text(line)


def add_history(string: str, /) -> None:
    """Add a line to the history."""
    _state.add_history(_text(string))


def set_auto_history(enabled: bool, /) -> None:
    """Set whether each line that is entered is added to the history."""
    _state.adds_history = bool(enabled)


def set_startup_hook(function: _Callable[[], object] | None = None, /) -> None:
    """Set or remove the function that is called before the prompt is shown."""
    _state.startup_hook = _hook("startup_hook", function)


def set_pre_input_hook(function: _Callable[[], object] | None = None, /) -> None:
    """Set or remove the function that is called after the prompt is shown."""
    _state.pre_input_hook = _hook("pre_input_hook", function)


def set_completer(function: _Callable[[str, int], object] | None = None, /) -> None:
    """Set or remove the completer. It is called with a word and 0, 1, 2..., until it returns no string."""
    _state.completer = _hook("completer", function)


def get_completer() -> _Callable[[str, int], object] | None:
    """Return the completer, or None."""
    return _state.completer


def set_completion_display_matches_hook(function: _Callable[[str, list[str], int], object] | None = None, /) -> None:
    """Set or remove the function that lists matches. It is given their common start, them, and the longest's length."""
    _state.display_matches = _hook("completion_display_matches_hook", function)


def get_completion_type() -> int:
    """Return the code of a character that stands for the kind of completion that is under way."""
    return _state.completion_type


def get_begidx() -> int:
    """Return where the word that is being completed begins."""
    return _state.word[0]


def get_endidx() -> int:
    """Return where the word that is being completed ends."""
    return _state.word[1]


def set_completer_delims(string: str, /) -> None:
    """Set the characters that end a word for completion."""
    _state.delimiters = _text(string)


def get_completer_delims() -> str:
    """Return the characters that end a word for completion."""
    return _state.delimiters


_inputrc.read_at_start()
