"""Print the longest that a thread was kept waiting while another built a large heap, and while it collected it."""

import gc
import sys
import threading
from time import perf_counter, sleep

OBJECTS = 10_000_000
BATCH = 1000

longest = 0.0
is_done = False
heap: list[list[list[int]]] = []


def watch() -> None:
    global longest
    last = perf_counter()
    while not is_done:
        now = perf_counter()
        if now - last > longest:  # An unconditional store could undo a reset.
            longest = now - last
        last = now


def report() -> None:
    global longest
    sleep(0.1)
    sys.stdout.write(f"{longest}\n")
    longest = 0.0


watcher = threading.Thread(target=watch)
watcher.start()
for _ in range(OBJECTS // BATCH):
    heap.append([[number] for number in range(BATCH)])
report()
gc.collect()
report()
is_done = True
watcher.join()
