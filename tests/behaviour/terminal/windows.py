"""curses, at a terminal of the test's own."""

import os
import pty
import subprocess
import sys

CHILD = r"""
import curses, curses.ascii, curses.panel, curses.textpad, gc, sys, threading

def report(*values):
    print(*values, file=sys.stderr, flush=True)

try:
    curses.newwin(1, 1)
except curses.error as error:
    report(error)

def main(screen):
    report(screen.getmaxyx(), curses.LINES, curses.COLORS, curses.tparm(curses.tigetstr("cup"), 2, 3))
    curses.init_pair(1, curses.COLOR_RED, curses.COLOR_BLUE)
    inner = curses.newwin(5, 12, 1, 1).derwin(3, 10, 1, 1)
    gc.collect()
    inner.addstr(1, 1, "añb", curses.color_pair(1) | curses.A_BOLD)
    report(inner.instr(1, 0, 6), hex(inner.inch(1, 1)), curses.pair_content(1), inner.getbegyx())
    for bad in lambda: inner.addstr(9, 9, "x"), lambda: inner.addch("xy"), lambda: curses.init_pair(1, 99, 0):
        try:
            bad()
        except (curses.error, TypeError, ValueError) as error:
            report(type(error).__name__, error)

    low, high = curses.panel.new_panel(inner), curses.panel.new_panel(curses.newwin(2, 2))
    report(low.above() is high, curses.panel.top_panel() is high)
    del high
    report(curses.panel.top_panel() is low)

    box = curses.textpad.Textbox(curses.newwin(2, 5), insert_mode=True)
    for key in "abcde\x10\x01X":
        box.do_command(ord(key))
    report(repr(box.gather()), curses.ascii.unctrl(1))

    screen.timeout(10)
    report(screen.getch())
    # One thread draws while another waits for a key.
    screen.timeout(-1)
    keys = []
    reader = threading.Thread(target=lambda: keys.extend([screen.getkey(), screen.get_wch(), screen.getch()]))
    reader.start()
    reader.join(0.05)
    inner.erase()
    report("type")
    reader.join()
    report(keys)

curses.wrapper(main)
report(curses.isendwin())
"""

environment = {**os.environ, "TERM": "xterm", "LC_ALL": "C.UTF-8", "LINES": "10", "COLUMNS": "30"}
ours, theirs = pty.openpty()
command = [sys.executable, "-c", CHILD]
with subprocess.Popen(command, stdin=theirs, stdout=theirs, stderr=subprocess.PIPE, env=environment) as child:
    for line in child.stderr:
        print(line.decode(), end="")
        if line == b"type\n":
            os.write(ours, "\x1bOAéq".encode())
