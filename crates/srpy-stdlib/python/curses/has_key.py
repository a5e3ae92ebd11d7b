"""has_key(), under its old name."""

from _curses import has_key

__all__ = ["has_key"]
