for r in range(0), range(10, -5, -3), range(2**61 - 2, 2**61 + 2), range(-(10**30), 10**30, 10**30 - 1):
    items = list(r)
    print(r, items, list(reversed(r)), r[::-2], [r.index(item) for item in items], 7.0 in r)
print(range(0, 1, 5) == range(1), hash(range(3, 3)) == hash(range(0)), slice(-3, None, -1).indices(10**20))
print([range(3, 30, 4)[s] for s in (slice(5, 2), slice(-99, None, -1), slice(None, 2**70, 2**60), slice(1, 3, 2**70))])
