"""A program that fills its memory bit by bit gets MemoryError, and can go on. Not for CPython, which crashes."""
import resource

with open("/proc/self/statm") as status:
    used = int(status.read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + (200 << 20),) * 2)


class Link:
    def __init__(self, inner):
        self.inner = inner


def fill(grow):
    kept = None
    while True:
        kept = grow(kept)


for grow in (Link, lambda kept: (kept, "x" * 1000), lambda kept: [kept, 1 << 8000], lambda kept: {0: kept}):
    try:
        fill(grow)
    except MemoryError:
        pass
    print("recovered")
