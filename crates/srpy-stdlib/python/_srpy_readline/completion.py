"""The commands that complete a word."""

import os
import sys
from contextlib import suppress
from itertools import count

from .commands import self_insert, skip
from .session import Session
from .state import state
from .terminal import width_of


def _file_names(word: str) -> list[str]:
    folder, start = os.path.split(word)
    with suppress(OSError, ValueError), os.scandir(os.path.expanduser(folder) or ".") as entries:
        return [os.path.join(folder, it.name) + "/" * it.is_dir() for it in entries if it.name.startswith(start)]
    return []


def _find_matches(kind: str) -> list[str]:
    start = skip(state.point, -1, lambda character: character not in state.delimiters)
    state.word, state.completion_type = (start, state.point), ord(kind)
    word, completer, matches = state.text[start : state.point], state.completer, set()
    if not completer:
        return sorted(_file_names(word))
    # As in CPython, an exception only ends the matches.
    with suppress(Exception):
        for number in count():
            if not isinstance(match := completer(word, number), str):
                break
            matches.add(match)
    return sorted(matches)


def _common_start(matches: list[str]) -> str:
    folded = [match.lower() for match in matches] if state.is_on("completion-ignore-case") else matches
    return matches[0][: len(os.path.commonprefix(folded))] or state.text[slice(*state.word)]


def _list(session: Session, matches: list[str]) -> None:
    terminal, widths = session.terminal, [sum(map(width_of, match)) for match in matches]
    session.show()
    if hook := state.display_matches:
        with suppress(Exception):
            hook(_common_start(matches), matches, max(widths))
            sys.stdout.flush()
        return
    terminal.leave()
    if 0 < state.number("completion-query-items") <= len(matches):
        terminal.write(f"Display all {len(matches)} possibilities? (y or n)")
        while (answer := terminal.read_key()) not in "yY nN\x7f\x07":
            session.ring()
        terminal.write("\n")
        if answer not in "yY ":
            return
    column = max(widths) + 2
    rows = -(-len(matches) // max((terminal.columns - 1) // column, 1))
    padded = [match + " " * (column - width) for match, width in zip(matches, widths, strict=True)]
    terminal.write("".join("".join(padded[row::rows]).rstrip(" ") + "\n" for row in range(rows)))


def possible_completions(session: Session, keys: str) -> None:
    if matches := _find_matches("?"):
        _list(session, matches)
    else:
        session.ring()


def complete(session: Session, keys: str) -> None:
    if state.is_on("disable-completion"):
        return self_insert(session, keys)
    # The second in a row lists the matches, if the first had nothing to add.
    if session.last_command == "complete" and session.matches:
        return possible_completions(session, keys)
    kind = "!" if state.is_on("show-all-if-ambiguous") else "@" if state.is_on("show-all-if-unmodified") else "\t"
    text, matches = state.text, _find_matches(kind)
    if matches:
        state.replace(*state.word, matches[0] if len(matches) == 1 else _common_start(matches))
    session.matches = matches if len(matches) > 1 and text == state.text else []
    if len(matches) > 1 and (kind == "!" or (kind == "@" and text == state.text)):
        _list(session, matches)
    elif len(matches) != 1:
        session.ring()
    return None


def insert_completions(session: Session, keys: str) -> None:
    if matches := _find_matches("*"):
        state.replace(*state.word, "".join(match + " " for match in matches))


def _cycle(session: Session, step: int) -> None:
    if not session.last_command.startswith("menu-complete"):
        session.matches, session.turn = [*_find_matches("%"), state.text[slice(*state.word)]], -1
    session.turn += step
    state.replace(state.word[0], state.point, session.matches[session.turn % len(session.matches)])


def menu_complete(session: Session, keys: str) -> None:
    _cycle(session, 1)


def menu_complete_backward(session: Session, keys: str) -> None:
    _cycle(session, -1)
