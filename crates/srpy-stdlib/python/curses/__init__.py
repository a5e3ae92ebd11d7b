"""Drawing on a terminal, and reading its keys, through the system's ncurses.

LINES, COLS and the ACS_ constants exist after initscr(), and COLORS and COLOR_PAIRS after start_color().
"""

import _curses
import os as _os
import sys as _sys
from _curses import *  # noqa: F403
from collections.abc import Callable as _Callable
from contextlib import suppress as _suppress


def initscr() -> _curses.window:  # type: ignore[no-redef]
    """Take over the terminal, and return the window of the whole screen."""
    _curses.setupterm(_os.environ.get("TERM", "unknown"), _sys.__stdout__.fileno() if _sys.__stdout__ else 1)
    return _curses.initscr()


def wrapper[T](func: _Callable[..., T], /, *args: object, **kwds: object) -> T:
    """Return func(screen, *args, **kwds). The terminal is set up before it, and restored however it ends."""
    screen = initscr()
    try:
        _curses.noecho()
        _curses.cbreak()
        screen.keypad(True)
        with _suppress(_curses.error):
            _curses.start_color()
        return func(screen, *args, **kwds)
    finally:
        screen.keypad(False)
        _curses.echo()
        _curses.nocbreak()
        _curses.endwin()
