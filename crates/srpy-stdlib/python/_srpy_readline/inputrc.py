"""Init files, in the syntax of GNU Readline."""

import os

from .keymaps import COMMANDS, Macro
from .state import state

_MAX_INCLUDES = 10
_KEYMAPS = {"emacs-standard": "emacs", "vi": "vi-command", "vi-move": "vi-command"}
_KEY_NAMES = {
    "del": "\x7f", "rubout": "\x7f", "esc": "\x1b", "escape": "\x1b", "lfd": "\n", "newline": "\n", "ret": "\r",
    "return": "\r", "spc": " ", "space": " ", "tab": "\t",
}  # fmt: skip
_ESCAPES = dict(zip("abdefnrtv", "\a\b\x7f\x1b\f\n\r\t\v", strict=True))
# The editor always behaves as if these had these values.
_FIXED = {
    "input-meta": "on", "meta-flag": "on", "output-meta": "on", "convert-meta": "off", "enable-meta-key": "off",
    "enable-bracketed-paste": "off", "horizontal-scroll-mode": "off", "page-completions": "off", "colored-stats": "off",
}  # fmt: skip

_last_file: str | None = None


def _control(key: str) -> str:
    return key[:-1] + ("\x7f" if key[-1:] == "?" else chr(ord(key[-1:] or "@") & 0x1F))


def _first_key(text: str) -> tuple[str, str]:
    """Split off one character or escape of a quoted sequence."""
    if text.startswith(("\\C-", "\\M-")):
        key, rest = _first_key(text[3:])
        return _control(key) if text[1] == "C" else "\x1b" + key, rest
    if not text.startswith("\\"):
        return text[:1], text[1:]
    for start, digits, base in (2, "0123456789abcdefABCDEF", 16), (1, "01234567", 8):
        number = text[start:4].removesuffix(text[start:4].lstrip(digits))
        if number and (base == 8 or text[1] == "x"):
            return chr(int(number, base)), text[start + len(number) :]
    return _ESCAPES.get(text[1:2], text[1:2]), text[2:]


def _quoted(text: str) -> tuple[str, str]:
    """Split off the quoted sequence that the text starts with."""
    keys, rest = "", text[1:]
    while rest and rest[0] != text[0]:
        key, rest = _first_key(rest)
        keys += key
    return keys, rest[1:]


def _named_key(name: str) -> str:
    *modifiers, base = name.split("-")
    key = _KEY_NAMES.get(base.lower(), base[:1] or "-")
    modifiers = [modifier.lower() for modifier in modifiers]
    key = _control(key) if {"c", "ctrl", "control"} & {*modifiers} else key
    return "\x1b" + key if {"m", "meta"} & {*modifiers} else key


def _set(variable: str = "", value: str = "", *_: str) -> str | None:
    variable = variable.lower()
    if variable in state.variables:
        state.variables[variable] = value.strip('"')
    elif _FIXED.get(variable) != value.lower():
        return f"cannot set {variable} to {value!r}"
    return None


def apply(line: str, keymap: str) -> str | None:
    """Act on a setting or a binding. Return what is wrong with it, if anything."""
    line = line.strip()
    if line.lower().startswith(("set ", "set\t")):
        return _set(*line.split()[1:])
    if line.startswith('"'):
        keys, rest = _quoted(line)
    else:
        name = line.partition(":")[0]
        keys, rest = _named_key(name.strip()), line[len(name) :]
    # A comment, or a line for libedit, which programs give to every readline in case it is that.
    if line.startswith(("#", "bind ")) or not (action := rest.partition(":")[2].strip()):
        return None
    if action[0] in "\"'":
        state.keymaps[keymap][keys] = Macro(_quoted(action)[0])
    elif (command := action.split()[0].lower()) in COMMANDS:
        state.keymaps[keymap][keys] = command
    else:
        return f"there is no command {command}"
    return None


def _holds(condition: str) -> bool:
    subject, _, value = (part.strip() for part in condition.lower().partition("="))
    terminal = os.environ.get("TERM", "")
    match subject:
        case "mode":
            return value == state.variables["editing-mode"]
        case "term":
            return value in (terminal, terminal.partition("-")[0])
    return state.variables[subject] == value.strip("= ") if subject in state.variables else subject == "python"


def _read(path: str, depth: int) -> None:
    with open(os.path.expanduser(path), "rb") as file:
        lines = os.fsdecode(file.read()).splitlines()
    conditions: list[bool] = []
    keymap = None
    for line in lines:
        match line.split(None, 1):
            case ["$if", condition]:
                conditions.append(_holds(condition))
            case ["$else", *_] if conditions:
                conditions[-1] = not conditions[-1]
            case ["$endif", *_] if conditions:
                conditions.pop()
            case _ if not all(conditions):
                pass
            case ["$include", other]:
                if depth < _MAX_INCLUDES and os.access(other := os.path.expanduser(other.strip()), os.R_OK):
                    _read(other, depth + 1)
            case ["set", setting] if setting.startswith("keymap"):
                keymap = _KEYMAPS.get(name := setting.split()[-1], name)
            case _ if keymap is None or keymap in state.keymaps:
                # Other programs read the same file, so what only they know is no mistake.
                apply(line, keymap or state.mode)


def read(path: str | None) -> None:
    global _last_file
    if path := path or _last_file or os.environ.get("INPUTRC"):
        _last_file = path
    else:
        path = own if os.path.exists(own := os.path.expanduser("~/.inputrc")) else "/etc/inputrc"
    _read(path, 0)


def read_at_start() -> None:
    try:
        read(None)
    except OSError:
        return
