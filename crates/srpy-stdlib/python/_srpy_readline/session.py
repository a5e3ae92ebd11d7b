"""What lasts while one line is edited."""

from .state import state
from .terminal import Terminal

_MAX_KILLED = 10


class Session:
    def __init__(self, terminal: Terminal, prompt: str) -> None:
        self.terminal = terminal
        # The prompt's earlier lines are written once.
        self.prompt = prompt.rpartition("\n")[2]
        self.heading = prompt.removesuffix(self.prompt)
        self.keymap = state.mode
        self.is_done = False
        self.last_command = ""
        self.undone: list[tuple[str, int]] = []
        # The history with the edits made to it so far, and then the new line.
        self.lines = [*state.history, ""]
        self.index = len(state.history)
        # For a command that replaces what it inserted last time: where that starts, and how often it has run.
        self.inserted_at = 0
        self.turn = 0
        self.matches: list[str] = []

    def show(self) -> None:
        self.terminal.show(self.prompt, state.text, state.point)

    def ring(self) -> None:
        if state.variables["bell-style"] not in ("none", "off", "visible"):
            self.terminal.write("\a")

    def kill(self, to: int) -> None:
        """Cut the text between the cursor and a position. Cuts in a row are yanked as one."""
        start, end = sorted((state.point, to))
        if text := state.text[start:end]:
            if state.killed and any(word in self.last_command for word in ("kill", "unix")):
                earlier = state.killed.pop()
                text = text + earlier if to < state.point else earlier + text
            state.killed = [*state.killed, text][-_MAX_KILLED:]
            state.replace(start, end, "")
