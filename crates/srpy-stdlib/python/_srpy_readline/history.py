"""The commands that bring back earlier lines."""

from .session import Session
from .state import state


def _go_to(session: Session, index: int | None, point: int | None = None) -> None:
    if index is None or not 0 <= index < len(session.lines):
        return session.ring()
    session.lines[session.index] = state.text
    session.index, state.text = index, session.lines[index]
    state.point = len(state.text) if point is None else point
    session.undone.clear()
    return None


def _indices(session: Session, start: int, step: int) -> range:
    return range(start, len(session.lines) if step > 0 else -1, step)


def previous_history(session: Session, keys: str) -> None:
    _go_to(session, session.index - 1)


def next_history(session: Session, keys: str) -> None:
    _go_to(session, session.index + 1)


def beginning_of_history(session: Session, keys: str) -> None:
    _go_to(session, 0)


def end_of_history(session: Session, keys: str) -> None:
    _go_to(session, len(session.lines) - 1)


def _search_prefix(session: Session, step: int) -> None:
    if not session.last_command.startswith("history-search"):
        session.inserted_at = state.point
    prefix = state.text[: session.inserted_at]
    others = (index for index in _indices(session, session.index + step, step) if session.lines[index] != state.text)
    _go_to(
        session, next((index for index in others if session.lines[index].startswith(prefix)), None), len(prefix) or None
    )


def history_search_backward(session: Session, keys: str) -> None:
    _search_prefix(session, -1)


def history_search_forward(session: Session, keys: str) -> None:
    _search_prefix(session, 1)


def _search(session: Session, step: int) -> None:
    """Search as the user types, until a key that has another meaning."""
    terminal, start, wanted, is_found = session.terminal, session.index, "", True
    while True:
        kind = "failed " * (not is_found) + "reverse-" * (step < 0)
        terminal.show(f"({kind}i-search)`{wanted}': ", state.text, state.point)
        key, first = terminal.read_key(), session.index
        match state.keymaps["emacs"].get(key):
            case "reverse-search-history" | "forward-search-history" as command:
                step = -1 if command.startswith("reverse") else 1
                first += step
            case "backward-delete-char":
                wanted, first = wanted[:-1], start
            case "abort":
                return _go_to(session, start)
            case None if key >= " ":
                wanted += key
            case _:
                # Escape, unless it begins a sequence, and a line feed only end the search.
                return None if key == "\n" or (key == "\x1b" and not terminal.has_key(0.05)) else terminal.unread(key)
        session.lines[session.index] = state.text
        index = next((index for index in _indices(session, first, step) if wanted in session.lines[index]), None)
        is_found = index is not None
        _go_to(session, index, None if index is None else session.lines[index].rfind(wanted))


def reverse_search_history(session: Session, keys: str) -> None:
    _search(session, -1)


def forward_search_history(session: Session, keys: str) -> None:
    _search(session, 1)


def yank_last_arg(session: Session, keys: str) -> None:
    if session.last_command != "yank-last-arg":
        session.inserted_at, session.turn = state.point, 0
    session.turn += 1
    words = session.lines[session.index - session.turn].split() if session.turn <= session.index else []
    state.replace(session.inserted_at, state.point, "".join(words[-1:]))
