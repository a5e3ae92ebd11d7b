"""The commands of the vi mode."""

from . import commands
from .commands import after, before, skip
from .session import Session
from .state import state


def _over_word(position: int, step: int, keys: str) -> int:
    """Go over characters of one kind. For a capital key, all but blanks are of one kind."""

    def kind(character: str) -> int:
        return 0 if character.isspace() else 1 if keys.isupper() or character.isalnum() or character == "_" else 2

    first = state.text[position + min(step, 0) :][:1] if position + step >= 0 else ""
    return skip(position, step, lambda character: kind(character) == kind(first))


def vi_editing_mode(session: Session, keys: str) -> None:
    state.variables["editing-mode"], session.keymap = "vi", "vi-insert"


def emacs_editing_mode(session: Session, keys: str) -> None:
    state.variables["editing-mode"] = session.keymap = "emacs"


def vi_movement_mode(session: Session, keys: str) -> None:
    if session.keymap != "vi-command":
        state.point, session.keymap = before(), "vi-command"


def vi_insertion_mode(session: Session, keys: str) -> None:
    session.keymap = "vi-insert"


def vi_append_mode(session: Session, keys: str) -> None:
    state.point, session.keymap = after(), "vi-insert"


def vi_append_eol(session: Session, keys: str) -> None:
    state.point, session.keymap = len(state.text), "vi-insert"


def vi_insert_beg(session: Session, keys: str) -> None:
    state.point, session.keymap = 0, "vi-insert"


def vi_first_print(session: Session, keys: str) -> None:
    state.point = skip(0, 1, str.isspace)


def vi_next_word(session: Session, keys: str) -> None:
    state.point = skip(_over_word(state.point, 1, keys), 1, str.isspace)


def vi_prev_word(session: Session, keys: str) -> None:
    state.point = _over_word(skip(state.point, -1, str.isspace), -1, keys)


def vi_end_word(session: Session, keys: str) -> None:
    state.point = max(_over_word(skip(after(), 1, str.isspace), 1, keys) - 1, 0)


def vi_char_search(session: Session, keys: str) -> None:
    wanted, step = session.terminal.read_key(), 1 if keys.islower() else -1
    found = state.text.find(wanted, state.point + 1) if step > 0 else state.text.rfind(wanted, 0, state.point)
    if found >= 0:
        state.point = found - step * (keys in "tT")


def vi_delete(session: Session, keys: str) -> None:
    session.kill(after())


def vi_rubout(session: Session, keys: str) -> None:
    session.kill(before())


def vi_change_char(session: Session, keys: str) -> None:
    if (key := session.terminal.read_key()) >= " " and state.text:
        state.replace(state.point, after(), key)
        state.point -= 1


def vi_put(session: Session, keys: str) -> None:
    state.point = state.point if keys == "P" else after()
    commands.yank(session, keys)
    state.point = before()


def _select(session: Session, operator: str) -> int | None:
    """Read a motion, and return the other end of the text that it covers from the cursor."""
    start, key = state.point, session.terminal.read_key()
    if key == operator:
        state.point = 0
        return len(state.text)
    if operator == "c" and key in "wW":
        return _over_word(start, 1, key)
    motions = {
        "h": commands.backward_char, "l": commands.forward_char, "0": commands.beginning_of_line,
        "$": commands.end_of_line, "^": vi_first_print, "w": vi_next_word, "b": vi_prev_word, "e": vi_end_word,
        "f": vi_char_search, "t": vi_char_search,
    }  # fmt: skip
    if not (motion := motions.get(key.lower())):
        return None
    motion(session, key)
    if key in "eEft" and state.point > start:
        state.point = after()
    return start


def vi_delete_to(session: Session, keys: str) -> None:
    if (end := _select(session, keys)) is not None:
        session.kill(end)


def vi_change_to(session: Session, keys: str) -> None:
    if (end := _select(session, keys)) is not None:
        session.kill(end)
        session.keymap = "vi-insert"


def vi_yank_to(session: Session, keys: str) -> None:
    text = state.text
    vi_delete_to(session, keys)
    state.text = text
