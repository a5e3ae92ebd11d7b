"""input() with readline, at a terminal of the test's own. Each row is what is typed, and the line that results."""

import json
import os
import pty
import subprocess
import sys
import tempfile

CHILD = r"""
import json, readline, sys
words = ["apple", "apricot", "banana"]
readline.set_completer(lambda text, state: ([word for word in words if word.startswith(text)] + [None])[state])
readline.parse_and_bind("tab: complete")
readline.parse_and_bind(r'"\C-xq": "quoted\e[D\e[D"')
readline.parse_and_bind(r'"\C-xp": history-search-backward')
readline.parse_and_bind(r'"\C-xv": vi-editing-mode')
readline.parse_and_bind(r'"\e[3~": delete-char')
for setting in "bell-style none", "convert-meta off", "input-meta on", "output-meta on":
    readline.parse_and_bind("set " + setting)
for number in range(100):
    try:
        line = input(f"{number}> ")
    except EOFError:
        line = None
    print(json.dumps(line), file=sys.stderr, flush=True)
    if line is None:
        print(f"{number + 1}> ", end="", flush=True)
        break
"""
TYPED = [
    "plain text",
    "bc\x01a\x05d",
    "abcd\x02\x02\x7f\x04",
    "one two three\x17\x17\x19\x19",
    "one two\x1bb\x0bthree \x19",
    "one two\x01\x1bu\x1bc",
    "ab\x14",
    "añ😀x\x1b[D\x1b[D\x1b[3~",
    "x" * 100 + "\x01y",
    "\x10\x10\x10!",
    "\x12lain\x05?",
    "one\x18p",
    "eat b\t, ap\t\t\tr\t",
    "\x18q-",
    "keep \x1b.",
    "lost\x15found\x1f\x1f",
    "\x1b3z\x01\x05",
    "\x18vone two three\x1bbbcwfour\x1b0x$rE",
    "a b c\x1b0dwA d",
]

with tempfile.TemporaryDirectory() as folder:
    environment = {**os.environ, "INPUTRC": os.devnull, "TERM": "vt100", "LC_ALL": "C.UTF-8", "HOME": folder}
    ours, theirs = pty.openpty()
    with subprocess.Popen(
        [sys.executable, "-c", CHILD], stdin=theirs, stdout=theirs, stderr=subprocess.PIPE, env=environment
    ) as child:
        typed = [line + "\r" for line in TYPED] + ["\x04"]
        for number, keys in enumerate([*typed, ""]):
            # The prompt says that the terminal is ready.
            shown = b""
            while not shown.endswith(b"%d> " % number):
                shown += os.read(ours, 4096)
            os.write(ours, keys.encode())
        for keys, line in zip(typed, child.stderr, strict=True):
            print(ascii(keys[-40:]), ascii(json.loads(line)))
