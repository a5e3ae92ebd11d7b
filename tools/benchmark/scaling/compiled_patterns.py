"""Matching through `re`'s cache of compiled patterns, and with one shared pattern, must scale."""

import re

PAIR = re.compile(r"(\w+)=(\d+)")
LINES = [f"key{k}={k * 37} # note" for k in range(16)]
N = 150_000


def work(n):
    total = 0
    for i in range(n):
        line = LINES[i & 15]
        total += int(PAIR.match(line).group(2)) + re.search(r"#\s", line).end()
    return total
