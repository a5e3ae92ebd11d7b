"""The commands that move the cursor and change the text."""

from collections.abc import Callable

from .session import Session
from .state import state
from .terminal import width_of


def skip(position: int, step: int, holds: Callable[[str], bool]) -> int:
    """Go forwards or backwards over the characters that pass a test."""
    while 0 <= (index := position + min(step, 0)) < len(state.text) and holds(state.text[index]):
        position += step
    return position


def _next_word(step: int) -> int:
    return skip(skip(state.point, step, lambda character: not character.isalnum()), step, str.isalnum)


def _is_mark(character: str) -> bool:
    return not width_of(character)


def before() -> int:
    return max(skip(state.point, -1, _is_mark) - 1, 0)


def after() -> int:
    return skip(min(state.point + 1, len(state.text)), 1, _is_mark)


def abort(session: Session, keys: str) -> None:
    session.ring()


def accept_line(session: Session, keys: str) -> None:
    session.is_done = True


def self_insert(session: Session, keys: str) -> None:
    state.replace(state.point, state.point, keys[-1])


def tab_insert(session: Session, keys: str) -> None:
    self_insert(session, "\t")


def quoted_insert(session: Session, keys: str) -> None:
    self_insert(session, session.terminal.read_key())


def insert_comment(session: Session, keys: str) -> None:
    state.replace(0, 0, state.variables["comment-begin"])
    session.is_done = True


def backward_char(session: Session, keys: str) -> None:
    state.point = before()


def forward_char(session: Session, keys: str) -> None:
    state.point = after()


def backward_word(session: Session, keys: str) -> None:
    state.point = _next_word(-1)


def forward_word(session: Session, keys: str) -> None:
    state.point = _next_word(1)


def beginning_of_line(session: Session, keys: str) -> None:
    state.point = 0


def end_of_line(session: Session, keys: str) -> None:
    state.point = len(state.text)


def backward_delete_char(session: Session, keys: str) -> None:
    state.replace(before(), state.point, "")


def delete_char(session: Session, keys: str) -> None:
    state.replace(state.point, after(), "")


def delete_horizontal_space(session: Session, keys: str) -> None:
    state.replace(skip(state.point, -1, str.isspace), skip(state.point, 1, str.isspace), "")


def kill_line(session: Session, keys: str) -> None:
    session.kill(len(state.text))


def backward_kill_line(session: Session, keys: str) -> None:
    session.kill(0)


unix_line_discard = backward_kill_line


def kill_whole_line(session: Session, keys: str) -> None:
    state.point = 0
    session.kill(len(state.text))


def kill_word(session: Session, keys: str) -> None:
    session.kill(_next_word(1))


def backward_kill_word(session: Session, keys: str) -> None:
    session.kill(_next_word(-1))


def unix_word_rubout(session: Session, keys: str) -> None:
    session.kill(skip(skip(state.point, -1, str.isspace), -1, lambda character: not character.isspace()))


def yank(session: Session, keys: str) -> None:
    session.inserted_at = state.point
    state.replace(state.point, state.point, "".join(state.killed[-1:]))


def yank_pop(session: Session, keys: str) -> None:
    if session.last_command in ("yank", "yank-pop") and state.killed:
        state.killed.insert(0, state.killed.pop())
        state.replace(min(session.inserted_at, state.point), state.point, state.killed[-1])


def transpose_chars(session: Session, keys: str) -> None:
    if state.point and (end := min(state.point + 1, len(state.text))) >= 2:
        state.replace(end - 2, end, state.text[end - 2 : end][::-1])


def _change_word(change: Callable[[str], str]) -> None:
    end = _next_word(1)
    state.replace(state.point, end, change(state.text[state.point : end]))


def upcase_word(session: Session, keys: str) -> None:
    _change_word(str.upper)


def downcase_word(session: Session, keys: str) -> None:
    _change_word(str.lower)


def capitalize_word(session: Session, keys: str) -> None:
    _change_word(str.title)


def undo(session: Session, keys: str) -> None:
    if session.undone:
        state.text, state.point = session.undone.pop()


def revert_line(session: Session, keys: str) -> None:
    while session.undone:
        undo(session, keys)


def clear_screen(session: Session, keys: str) -> None:
    session.terminal.forget("\x1b[H\x1b[2J")


def redraw_current_line(session: Session, keys: str) -> None:
    session.terminal.show("", "", 0)
