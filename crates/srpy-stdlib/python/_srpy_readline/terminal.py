"""The terminal: keys come from descriptor 0, and a prompt and a line are shown on descriptor 1."""

import codecs
import os
import select
import signal
import sys
import termios
import unicodedata

_INPUT_FLAGS, _LOCAL_FLAGS, _CHARACTERS = 0, 3, 6
_DISABLED = b"\0"


def width_of(character: str) -> int:
    if unicodedata.category(character) in ("Mn", "Me", "Cf"):
        return 0
    return 2 if unicodedata.east_asian_width(character) in "WF" else 1


def _visible_width(prompt: str) -> int:
    """Leave out what is between \\1 and \\2, and the sequences that set colours."""
    text = "".join(part.rpartition("\2")[2] if index else part for index, part in enumerate(prompt.split("\1")))
    first, *others = text.rpartition("\r")[2].split("\x1b[")
    return sum(map(width_of, first + "".join(part.lstrip("0123456789;")[1:] for part in others)))


class Terminal:
    def __init__(self) -> None:
        self.encoding = getattr(sys.stdin, "encoding", None) or "utf-8"
        self.decoder = codecs.getincrementaldecoder(self.encoding)("surrogateescape")
        self.modes = termios.tcgetattr(0)
        self.echoes = bool(self.modes[_LOCAL_FLAGS] & termios.ECHO)
        # Keys that have been read, or that a macro has given, last first.
        self.pending: list[str] = []
        # The prompt's last line and what follows it, as they are on the screen, and the cursor's cell from their start.
        self.prompt: str | None = None
        self.shown: list[str] = []
        self.cursor = 0

    def __enter__(self) -> None:
        modes = termios.tcgetattr(0)
        modes[_INPUT_FLAGS] &= ~(termios.ICRNL | termios.INLCR | termios.ISTRIP)
        modes[_LOCAL_FLAGS] &= ~(termios.ICANON | termios.ECHO)
        characters = modes[_CHARACTERS]
        characters[termios.VMIN], characters[termios.VTIME] = 1, 0
        # The editor suspends the process itself, after it has restored the modes.
        characters[termios.VSUSP] = characters[termios.VLNEXT] = _DISABLED
        termios.tcsetattr(0, termios.TCSADRAIN, modes)

    def __exit__(self, *exception: object) -> None:
        try:
            termios.tcsetattr(0, termios.TCSADRAIN, self.modes)
        except termios.error:
            # The terminal has hung up.
            return

    def is_special(self, key: str, index: int) -> bool:
        return key != "\0" and os.fsencode(key) == self.modes[_CHARACTERS][index]

    def suspend(self) -> None:
        self.leave()
        self.__exit__()
        os.kill(0, signal.SIGTSTP)
        self.__enter__()

    def has_key(self, seconds: float | None) -> bool:
        return bool(self.pending or select.select([0], [], [], seconds)[0])

    def read_key(self) -> str:
        # One byte at a time, so that what follows the line is left for its next reader.
        while not self.pending:
            try:
                byte = os.read(0, 1)
            except BlockingIOError:
                self.has_key(None)
                continue
            except OSError:
                byte = b""
            if not byte:
                raise EOFError
            self.unread(self.decoder.decode(byte))
        return self.pending.pop()

    def unread(self, keys: str) -> None:
        self.pending.extend(reversed(keys))

    def write(self, text: str) -> None:
        try:
            data = text.encode(self.encoding, "surrogateescape")
        except UnicodeEncodeError:
            data = text.encode(self.encoding, "replace")
        while data:
            select.select([], [1], [])
            data = data[os.write(1, data) :]

    @property
    def columns(self) -> int:
        return max(os.get_terminal_size(1).columns or 80, 2)

    def _move(self, to: int, columns: int) -> str:
        (row, column), (new_row, new_column) = divmod(self.cursor, columns), divmod(to, columns)
        self.cursor = to
        vertical = f"\x1b[{abs(new_row - row)}{'A' if new_row < row else 'B'}" if new_row != row else ""
        return vertical + (f"\x1b[{new_column - column}C" if new_column > column else "\b" * (column - new_column))

    def _put(self, text: str, end: int, columns: int) -> str:
        # A terminal wraps only when it is given one more character.
        wraps = end > self.cursor and end % columns == 0
        self.cursor = end
        return text + " \r" * wraps

    def show(self, prompt: str, text: str, point: int) -> None:
        """Write what differs from what is on the screen."""
        columns, output, start = self.columns, "", _visible_width(prompt)
        if prompt != self.prompt:
            output = "" if self.prompt is None else self._move(0, columns) + "\x1b[J"
            output += self._put(prompt.replace("\1", "").replace("\2", ""), start, columns)
            self.prompt, self.shown = prompt, []
        # What shows each character, and the cell at which it starts.
        pieces, cells = list[str](), [start]
        for character in text if self.echoes else "":
            if character == "\t":
                piece = " " * (8 - cells[-1] % columns % 8)
            elif character < " " or character == "\x7f":
                piece = "^" + chr(ord(character) ^ 0x40)
            else:
                piece = " " * (width_of(character) == 2 and cells[-1] % columns == columns - 1) + character
            pieces.append(piece)
            cells.append(cells[-1] + sum(map(width_of, piece)))
        if pieces != self.shown:
            same = next((n for n, (old, new) in enumerate(zip(self.shown, pieces, strict=False)) if old != new), None)
            same = min(len(self.shown), len(pieces)) if same is None else same
            # A mark is erased with the character that bears it.
            while 0 < same < len(self.shown) and not width_of(self.shown[same][-1]):
                same -= 1
            output += self._move(cells[same], columns) + self._put("".join(pieces[same:]), cells[-1], columns)
            output += "\x1b[J" * (same < len(self.shown))
            self.shown = pieces
        self.write(output + self._move(cells[min(point, len(pieces))], columns))

    def leave(self) -> None:
        """Go to a fresh line below the text."""
        end = _visible_width(self.prompt or "") + sum(map(width_of, "".join(self.shown)))
        below = self._move(end, self.columns) + "\n" * (end == 0 or end % self.columns != 0)
        self.forget(below if self.echoes else "")

    def forget(self, output: str) -> None:
        """Write something that leaves the cursor where the line is to be shown anew."""
        self.prompt, self.shown, self.cursor = None, [], 0
        self.write(output)
