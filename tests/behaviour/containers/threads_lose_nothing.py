"""Each method of a shared container is one atomic step."""

import heapq
import itertools
import queue
import threading
from collections import defaultdict, deque
from functools import lru_cache

THREADS, ROUNDS = 4, 3000
items, ring, table, members, heap = [], deque(), {}, set(), []
groups, counter, channel = defaultdict(list), itertools.count(), queue.SimpleQueue()
square = lru_cache(16)(lambda number: number * number)
taken = [[] for _ in range(THREADS)]


def work(thread):
    for _ in range(ROUNDS):
        number = next(counter)
        items.append(number)
        ring.extend([number, number])
        ring.rotate(3)
        table.update({(number, "a"): 0, (number, "b"): 0})
        del table[number, "b"]
        members.update({number, -number - 1})
        members.remove(-number - 1)
        groups[number // 8].append(number)
        heapq.heappush(heap, (-number, "x"))
        channel.put(number)
        assert number in members and (number, "a") in table and ring[-1] is not None
        assert square(number % 40) == (number % 40) ** 2
        taken[thread].append((ring.popleft(), channel.get()))


threads = [threading.Thread(target=work, args=(thread,)) for thread in range(THREADS)]
for thread in threads:
    thread.start()
for thread in threads:
    thread.join()

everything = list(range(THREADS * ROUNDS))
from_ring, from_channel = zip(*itertools.chain(*taken))
for found in (
    items,
    members,
    from_channel,
    [number for number, _ in table],
    itertools.chain(*groups.values()),
    sorted([*ring, *from_ring])[::2],
):
    print(sorted(found) == everything)
print([-heapq.heappop(heap)[0] for _ in everything] == everything[::-1])
info = square.cache_info()
print(info.hits + info.misses, info.currsize)
