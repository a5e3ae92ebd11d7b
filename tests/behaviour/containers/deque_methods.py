from collections import deque

d = deque(range(6), 8)
d.extendleft("abc")
d.rotate(-3)
del d[2]
d.insert(-1, None)
d.remove("b")
print(d, d[-1], d.index(None), d.count(0), d * 3, list(reversed(d)), d + deque([7]) > d)

d = deque(range(1000))
print([d.popleft() + d.pop() for _ in range(498)][-1], d)
for bad in (deque().pop, lambda: d[4], lambda: [d.append(item) for item in d], lambda: deque([1], 1).insert(0, 0)):
    try:
        bad()
    except (IndexError, RuntimeError) as error:
        print(repr(error))

# Growing keeps the order, wherever in its buffer the deque starts.
for shift in range(9):
    d = deque(range(shift))
    d.clear()
    d.extendleft(range(shift))
    d.extend(range(40))
    assert list(d) == [*reversed(range(shift)), *range(40)]
