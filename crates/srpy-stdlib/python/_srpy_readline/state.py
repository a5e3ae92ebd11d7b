"""What the editor and the functions of readline share."""

from collections.abc import Callable

from .keymaps import Keymap, default_keymaps


class State:
    def __init__(self) -> None:
        self.text = ""
        self.point = 0
        self.history: list[str] = []
        self.adds_history = True
        self.file_length = -1
        self.killed: list[str] = []

        self.keymaps: dict[str, Keymap] = default_keymaps()
        # The variables of an init file that the editor heeds.
        self.variables = {
            "bell-style": "audible",
            "comment-begin": "#",
            "completion-ignore-case": "off",
            "completion-query-items": "100",
            "disable-completion": "off",
            "editing-mode": "emacs",
            "history-size": "-1",
            "keyseq-timeout": "500",
            "show-all-if-ambiguous": "off",
            "show-all-if-unmodified": "off",
        }

        self.delimiters = " \t\n`~!@#$%^&*()-=+[{]}\\|;:'\",<>/?"
        self.word = 0, 0
        self.completion_type = 0
        self.completer: Callable[[str, int], object] | None = None
        self.display_matches: Callable[[str, list[str], int], object] | None = None
        self.startup_hook: Callable[[], object] | None = None
        self.pre_input_hook: Callable[[], object] | None = None
        # Present while a line is being edited.
        self.redisplay: Callable[[], None] | None = None

    @property
    def mode(self) -> str:
        """The keymap that a line starts in."""
        return "vi-insert" if self.variables["editing-mode"] == "vi" else "emacs"

    def is_on(self, variable: str) -> bool:
        return self.variables[variable].lower() in ("on", "1", "")

    def number(self, variable: str) -> int:
        value = self.variables[variable]
        return int(value) if value.removeprefix("-").isdecimal() else 0

    def replace(self, start: int, end: int, text: str) -> None:
        self.text, self.point = self.text[:start] + text + self.text[end:], start + len(text)

    def add_history(self, *lines: str) -> None:
        self.history.extend(lines)
        if 0 <= (size := self.number("history-size")) < len(self.history):
            del self.history[: len(self.history) - size]


state = State()
