"""Random operations from several threads may raise, but give only real items and leave each container whole."""

import gc
import heapq
import random
import threading
from collections import deque


class Key:
    """Collides often, and compares by running Python."""

    def __init__(self, number):
        self.number = number

    def __hash__(self):
        return self.number % 5

    def __eq__(self, other):
        return isinstance(other, Key) and self.number == other.number

    def __lt__(self, other):
        return self.number < other.number


def item(rng):
    number = rng.randrange(60)
    return rng.choice([number, str(number), (number, "x"), Key(number)])


def some(rng):
    return [item(rng) for _ in range(rng.randrange(12))]


items, ring, table, members = [], deque(maxlen=50), {}, set()
iterators = [iter(())]
operations = [
    lambda rng: items.extend(some(rng)),
    lambda rng: items.insert(rng.randrange(9), item(rng)),
    lambda rng: items.remove(item(rng)),
    lambda rng: items.__setitem__(slice(rng.randrange(40), None), some(rng)),
    lambda rng: items.sort(key=hash),
    lambda rng: [items.pop(), items[-1], *items[::2], heapq.heappop(items)],
    lambda rng: ring.extendleft(some(rng)),
    lambda rng: ring.rotate(rng.randrange(-9, 9)),
    lambda rng: ring.remove(item(rng)),
    lambda rng: ring.insert(3, item(rng)),
    lambda rng: [ring.pop(), ring[rng.randrange(20)], *ring.copy(), *ring],
    lambda rng: table.update(dict.fromkeys(some(rng), item(rng))),
    lambda rng: [table.setdefault(item(rng), item(rng)), table.pop(item(rng)), *table.popitem()],
    lambda rng: [*table.copy(), *table.values(), *(table.keys() & members)],
    lambda rng: members.update(some(rng)),
    lambda rng: members.symmetric_difference_update(set(some(rng))),
    lambda rng: members.difference_update(some(rng)),
    lambda rng: members.intersection_update(table),
    lambda rng: [members.pop(), *frozenset(members), *(members - set(items))],
    lambda rng: rng.choice([items, ring, table, members]).clear() if rng.random() < 0.1 else None,
    lambda rng: iterators.__setitem__(0, iter(rng.choice([items, ring, table, members]))),
    lambda rng: [next(iterators[0], 0) for _ in range(9)],
    lambda rng: gc.collect() * [] if rng.random() < 0.02 else None,
]
strange = []


def work(seed):
    rng = random.Random(seed)
    for _ in range(4000):
        try:
            found = rng.choice(operations)(rng) or []
        except LookupError, ValueError, RuntimeError, TypeError, AttributeError:
            continue
        strange.extend(value for value in found if type(value) not in (int, str, tuple, Key))


threads = [threading.Thread(target=work, args=(seed,)) for seed in range(4)]
for thread in threads:
    thread.start()
for thread in threads:
    thread.join()
print(strange)
for container in (items, ring, table, members):
    print(len(container) == len(list(container)), all(value in container for value in container))
