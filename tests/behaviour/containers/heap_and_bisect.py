import bisect
import heapq


class Boxed(int):
    def __lt__(self, other):
        return int(self) < int(other)


for wrap in (int, str, Boxed, lambda number: (0, Boxed(number))):
    heap = [wrap(number * 7 % 10) for number in range(9)]
    heapq.heapify(heap)
    heapq.heappush(heap, wrap(3))
    print(heapq.heapreplace(heap, wrap(5)), heapq.heappushpop(heap, wrap(2)), heapq.heappop(heap), heap)
    heapq.heapify_max(heap)
    print(heapq.heappop_max(heap), heap)

items = [1, 2, 2, 3]
bisect.insort_left(items, 2.0)
print(
    items, bisect.bisect_left(items, 2), bisect.bisect(items, 2, hi=2), bisect.bisect(range(9), 8, key=lambda n: 2 * n)
)
