"""A small editor in a window, with the keys of Emacs."""

import curses
from collections.abc import Callable
from curses import ascii

_LEFT = ascii.STX, curses.KEY_LEFT
_BACKSPACE = ascii.BS, ascii.DEL, curses.KEY_BACKSPACE


def rectangle(win: curses.window, uly: int, ulx: int, lry: int, lrx: int) -> None:
    """Draw a rectangle from its upper left corner to its lower right one."""
    for x in ulx, lrx:
        win.vline(uly + 1, x, curses.ACS_VLINE, lry - uly - 1)
    for y, left, right in (
        (uly, curses.ACS_ULCORNER, curses.ACS_URCORNER),
        (lry, curses.ACS_LLCORNER, curses.ACS_LRCORNER),
    ):
        win.hline(y, ulx + 1, curses.ACS_HLINE, lrx - ulx - 1)
        win.addch(y, ulx, left)
        win.addch(y, lrx, right)


class Textbox:
    """Edits the text in a window.

    With Control, A and E go to the ends of the line, B, F, P and N to its neighbours, and J to the next line. D and H
    delete a character, K the rest of the line, and O opens a line. L refreshes, and G ends, as J does if there is one
    line. While stripspaces is true, the blanks at the end of a line are skipped.
    """

    def __init__(self, win: curses.window, insert_mode: bool = False) -> None:
        self.win = win
        self.insert_mode = insert_mode
        self.stripspaces = 1
        self.lastcmd: str | int | None = None
        self._update_max_yx()
        win.keypad(True)

    def _update_max_yx(self) -> None:
        self.maxy, self.maxx = (size - 1 for size in self.win.getmaxyx())

    def _line(self, y: int) -> str:
        cursor = self.win.getyx()
        text = self.win.instr(y, 0).decode(self.win.encoding, "replace")
        self.win.move(*cursor)
        return text

    def _end_of_line(self, y: int) -> int:
        """Return the column after the last character, or the last column if the line is full."""
        return min(len(self._line(y).rstrip(" ")), self.maxx)

    def _insert_printable_char(self, ch: str | int) -> None:
        self._update_max_yx()
        y, x = self.win.getyx()
        if (y, x) == (self.maxy, self.maxx):
            # addch() would go on beyond the window.
            self.win.insch(ch)
        elif not self.insert_mode:
            self.win.addch(ch)
        else:
            after = (y, x + 1) if x < self.maxx else (y + 1, 0)
            # What falls off a line goes to the start of the next.
            for row in range(y, self.maxy + 1):
                last = self._line(row)[-1:]
                self.win.insch(row, x if row == y else 0, ch)
                if not (ch := last.strip()):
                    break
            self.win.move(*after)

    def _is_printable(self, ch: str | int) -> bool:
        if isinstance(ch, int):
            ch = bytes([ch]).decode(self.win.encoding, "ignore") if 0 <= ch < 256 else ""
        return bool(ch) and ch.isprintable()

    def _last_column(self, y: int) -> int:
        return self._end_of_line(y) if self.stripspaces else self.maxx

    def _move_vertically(self, y: int, x: int) -> None:
        if 0 <= y <= self.maxy:
            self.win.move(y, min(x, self._end_of_line(y)))

    def do_command(self, ch: str | int) -> int:
        """Act on one key. Return 0 if it ends the editing, and otherwise 1."""
        self._update_max_yx()
        self.lastcmd = ch
        win, (y, x) = self.win, self.win.getyx()
        if self._is_printable(ch):
            self._insert_printable_char(ch)
            return 1
        match ord(ch) if isinstance(ch, str) else ch:
            case ascii.BEL:
                return 0
            case ascii.NL if self.maxy == 0:
                return 0
            case key if key in _LEFT + _BACKSPACE and (y, x) != (0, 0):
                win.move(*((y, x - 1) if x else (y - 1, self._last_column(y - 1))))
                if key in _BACKSPACE:
                    win.delch()
            case ascii.ACK | curses.KEY_RIGHT if x < self.maxx:
                win.move(y, x + 1)
            case ascii.ACK | curses.KEY_RIGHT | ascii.NL if y < self.maxy:
                win.move(y + 1, 0)
            case ascii.SO | curses.KEY_DOWN:
                self._move_vertically(y + 1, x)
            case ascii.DLE | curses.KEY_UP:
                self._move_vertically(y - 1, x)
            case ascii.SOH:
                win.move(y, 0)
            case ascii.ENQ:
                win.move(y, self._last_column(y))
            case ascii.EOT:
                win.delch()
            case ascii.VT if x == 0 and self._end_of_line(y) == 0:
                win.deleteln()
            case ascii.VT:
                win.clrtoeol()
            case ascii.SI:
                win.insertln()
            case ascii.FF:
                win.refresh()
        return 1

    def gather(self) -> str:
        """Return the text in the window."""
        self._update_max_yx()
        lines = [self._line(y) for y in range(self.maxy + 1)]
        if self.stripspaces:
            lines = [line[: len(line.rstrip(" ")) + 1] for line in lines if line.strip(" ")]
        return "".join(line + "\n" * (self.maxy > 0) for line in lines)

    def edit(self, validate: Callable[[int], int] | None = None) -> str:
        """Act on keys until one ends the editing, and return the text. validate may replace each key, or drop it."""
        while True:
            key = self.win.getch()
            if key := validate(key) if validate else key:
                if not self.do_command(key):
                    return self.gather()
                self.win.refresh()
