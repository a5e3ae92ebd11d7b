"""Reads one line. A command is a function of the session and of the keys that called it."""

import termios
import threading
from collections.abc import Callable
from contextlib import suppress

from . import commands, completion, history, vi
from .keymaps import Macro
from .session import Session
from .state import state
from .terminal import Terminal

_MAX_MACROS = 100
_lock = threading.RLock()


def _read_sequence(session: Session) -> str:
    """Read keys for as long as they may become a longer binding."""
    keymap, terminal = state.keymaps[session.keymap], session.terminal
    keys = terminal.read_key()
    while any(bound.startswith(keys) and bound != keys for bound in keymap):
        milliseconds = state.number("keyseq-timeout")
        if keys in keymap and not terminal.has_key(milliseconds / 1000 if milliseconds > 0 else None):
            break
        keys += terminal.read_key()
    if keys not in keymap and keys.startswith("\x1b["):
        # The sequence of a key that has no binding is dropped whole.
        while len(keys) == 2 or not "@" <= keys[-1] <= "~":
            keys += terminal.read_key()
        return keys
    bound = next((keys[:end] for end in range(len(keys), 0, -1) if keys[:end] in keymap), keys)
    terminal.unread(keys[len(bound) :])
    return bound


def _find(command: str) -> Callable[[Session, str], object]:
    name = command.replace("-", "_")
    function: Callable[[Session, str], object] = next(
        vars(module)[name] for module in (commands, completion, history, vi) if name in vars(module)
    )
    return function


def _run_command(session: Session) -> None:
    terminal, digits, macros = session.terminal, "", 0
    while True:
        keys = _read_sequence(session)
        command = state.keymaps[session.keymap].get(keys) or state.keymaps[session.keymap].get(keys.lower())
        is_vi = session.keymap == "vi-command"
        digit = keys if is_vi or digits else keys[1:] * keys.startswith("\x1b")
        if len(digit) == 1 and digit in "0123456789" and (digits or not command) and len(digits) < 4:
            digits += digit
        elif isinstance(command, Macro) and macros < _MAX_MACROS and len(terminal.pending) < 1 << 16:
            terminal.unread(command)
            macros += 1
        else:
            break
    if terminal.is_special(keys, termios.VEOF) and not state.text:
        raise EOFError
    if terminal.is_special(keys, termios.VSUSP):
        return terminal.suspend()
    if isinstance(command, Macro) or not command:
        command = "self-insert" if not command and len(keys) == 1 and keys >= " " and not is_vi else "abort"
    before = state.text, state.point
    is_typing = command == session.last_command == "self-insert"
    for _ in range(int(digits or 1)):
        _find(command)(session, keys)
        session.last_command = command
        if session.is_done:
            break
    if state.text != before[0] and not is_typing and command != "undo" and "history" not in command:
        session.undone.append(before)
    if session.keymap == "vi-command":
        state.point = max(min(state.point, len(state.text) - 1), 0)
    return None


def _call_hook(hook: Callable[[], object] | None) -> None:
    # As in CPython, where they would have to pass through C.
    with suppress(Exception):
        if hook:
            hook()


def _edit(session: Session) -> None:
    _call_hook(state.startup_hook)
    session.terminal.write(session.heading.replace("\1", "").replace("\2", ""))
    session.show()
    _call_hook(state.pre_input_hook)
    while not session.is_done:
        # What is pasted is shown once, and not after each character.
        if not session.terminal.has_key(0):
            session.show()
        _run_command(session)
    session.show()
    session.terminal.leave()


def read_line(prompt: str) -> str:
    with _lock:
        if state.redisplay:
            raise RuntimeError("can't re-enter readline")
        session = Session(Terminal(), prompt)
        state.text, state.point, state.redisplay = "", 0, session.show
        try:
            with session.terminal:
                _edit(session)
        finally:
            state.redisplay = None
        if state.adds_history and state.text and state.history[-1:] != [state.text]:
            state.add_history(state.text)
        return state.text
