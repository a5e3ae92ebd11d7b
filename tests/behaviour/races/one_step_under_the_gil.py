"""What the GIL makes one step on built-in values is one step here. Each writer keeps something true that a torn read breaks."""
import collections
import math
import threading
import time


def race(name, *steps):
    """Repeats each step on a thread of its own, for a moment or until one fails."""
    end, faults = time.monotonic() + 0.15, []

    def repeat(step):
        try:
            while not faults and time.monotonic() < end:
                step()
        except Exception as error:
            faults.append(repr(error))

    threads = [threading.Thread(target=repeat, args=(step,)) for step in steps]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    print(name, faults[:1])


items = [*range(200), 1000]


def shift():
    items.insert(0, 0)
    del items[0]


def search():
    assert 1000 in items and items.count(1000) == 1 and items.index(1000) in (200, 201)
    assert items[-1] == max(items) == 1000 and sum(items) == math.fsum(items) == 20900


def come_and_go(own):
    return lambda: (items.append(own), items.remove(own))


race("search", shift, search)
race("remove", *map(come_and_go, range(-4, 0)))

for make in int, str, lambda number: (number % 7, str(number)):
    items, added = [make(number) for number in range(2000)], []

    def add():
        added.append(items.append(make(len(added))))
        assert len(items) == 2000 + len(added)
        time.sleep(0.001)

    race("sort", items.sort, add)

for kind in dict, collections.OrderedDict, collections.Counter:
    counts = kind(dict.fromkeys(range(50), 1))

    def write():
        counts[-1] = 0
        del counts[-1]

    def read():
        assert sum(counts.values()) == 50 and max(counts) == 49 and 5 not in counts.values()
        assert len(dict(counts.items())) >= 50 <= len(sorted(counts))

    race(kind.__name__, write, read)

recent, members = collections.deque([1] * 50, maxlen=50), set(range(50))


def read():
    assert sum(recent) == len(list(recent)) == len(sorted(recent)) == 50 and all(recent) and sum(members) in (1225, 1224)


race("deque and set", lambda: (recent.append(1), members.add(-1), members.remove(-1)), read)
