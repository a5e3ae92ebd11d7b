a, b = {1, 2, 3}, frozenset({3, 4})
print(a | b, b | a, a & b, a - b, a ^ b)
print(a <= a, a < a, a > {1}, a.isdisjoint([9]), a.issubset(range(5)), a.issuperset("a"))
print({1} in {frozenset({1})}, hash(frozenset({1, 2})) == hash(frozenset([2.0, True])))
print(set(), frozenset(), type("Bag", (set,), {})([1]))
for bad in (lambda: a | [1], lambda: a.add([]), lambda: a.remove((9,)), set().pop, lambda: [a.add(9) for _ in a]):
    try:
        bad()
    except (TypeError, KeyError, RuntimeError) as error:
        print(repr(error))
print(hash(frozenset({(1, 2), (3, 4), frozenset({(5,)})})))
