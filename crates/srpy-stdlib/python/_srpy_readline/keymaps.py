"""The commands, and the keys that they are bound to at first."""


class Macro(str):
    """Text that a key stands for."""


# From a sequence of keys to the name of a command, or to a macro.
type Keymap = dict[str, str]

# Each command, and its keys in the Emacs mode.
_EMACS = {
    "abort": "\x07",
    "accept-line": "\n \r",
    "backward-char": "\x02 \x1b[D \x1bOD",
    "backward-delete-char": "\x08 \x7f",
    "backward-kill-line": "\x18\x7f",
    "backward-kill-word": "\x1b\x08 \x1b\x7f",
    "backward-word": "\x1bb \x1b[1;3D \x1b[1;5D",
    "beginning-of-history": "\x1b<",
    "beginning-of-line": "\x01 \x1b[H \x1bOH \x1b[1~",
    "capitalize-word": "\x1bc",
    "clear-screen": "\x0c",
    "complete": "\x1b\t \x1b\x1b",
    "delete-char": "\x04 \x1b[3~",
    "delete-horizontal-space": "\x1b\\",
    "downcase-word": "\x1bl",
    "emacs-editing-mode": "",
    "end-of-history": "\x1b>",
    "end-of-line": "\x05 \x1b[F \x1bOF \x1b[4~",
    "forward-char": "\x06 \x1b[C \x1bOC",
    "forward-search-history": "\x13",
    "forward-word": "\x1bf \x1b[1;3C \x1b[1;5C",
    "history-search-backward": "",
    "history-search-forward": "",
    "insert-comment": "\x1b#",
    "insert-completions": "\x1b*",
    "kill-line": "\x0b",
    "kill-whole-line": "",
    "kill-word": "\x1bd",
    "menu-complete": "",
    "menu-complete-backward": "",
    "next-history": "\x0e \x1b[B \x1bOB",
    "possible-completions": "\x1b? \x1b=",
    "previous-history": "\x10 \x1b[A \x1bOA",
    "quoted-insert": "\x11 \x16",
    "redraw-current-line": "",
    "reverse-search-history": "\x12",
    "revert-line": "\x1br",
    "self-insert": "\t",
    "tab-insert": "",
    "transpose-chars": "\x14",
    "undo": "\x1f \x18\x15",
    "unix-line-discard": "\x15",
    "unix-word-rubout": "\x17",
    "upcase-word": "\x1bu",
    "vi-editing-mode": "\x1b\n",
    "yank": "\x19",
    "yank-last-arg": "\x1b. \x1b_",
    "yank-pop": "\x1by",
}
# What the command mode of vi adds to the control keys.
_VI = {
    "backward-char": "h \x08 \x7f",
    "beginning-of-line": "0",
    "end-of-line": "$",
    "forward-char": "l",
    "insert-comment": "#",
    "kill-line": "D",
    "next-history": "j +",
    "previous-history": "k -",
    "reverse-search-history": "/",
    "undo": "u",
    "vi-append-eol": "A",
    "vi-append-mode": "a",
    "vi-change-char": "r",
    "vi-change-to": "c",
    "vi-char-search": "f F t T",
    "vi-delete": "x",
    "vi-delete-to": "d",
    "vi-end-word": "e E",
    "vi-first-print": "^",
    "vi-insert-beg": "I",
    "vi-insertion-mode": "i",
    "vi-movement-mode": "\x1b",
    "vi-next-word": "w W",
    "vi-prev-word": "b B",
    "vi-put": "p P",
    "vi-rubout": "X",
    "vi-yank-to": "y",
}
COMMANDS = _EMACS.keys() | _VI.keys()


def _by_keys(commands: dict[str, str]) -> Keymap:
    return {keys: command for command, sequences in commands.items() for keys in sequences.split(" ") if keys}


def default_keymaps() -> dict[str, Keymap]:
    emacs = _by_keys(_EMACS)
    controls = {keys: command for keys, command in emacs.items() if len(keys) == 1 or keys[1] in "[O"}
    macros = {" ": Macro("l"), "C": Macro("c$"), "S": Macro("cc"), "s": Macro("cl")}
    return {
        "emacs": emacs,
        "vi-insert": controls | {"\x1b": "vi-movement-mode", "\t": "complete"},
        "vi-command": controls | _by_keys(_VI) | macros,
    }
