"""A stack of windows that overlap."""

from _curses_panel import *  # noqa: F403
