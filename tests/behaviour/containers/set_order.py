"""Sets of numbers and tuples iterate in CPython's order, whatever their history."""

state = 1


def pick(limit):
    global state
    state = (state * 6364136223846793005 + 1442695040888963407) % 2**64
    return (state >> 33) % limit


def key():
    return [pick(40), pick(5000) - 2500, (pick(9), pick(9)), pick(64) / 4, frozenset({pick(5), pick(9)})][pick(5)]


def other():
    return [set, frozenset, list, dict.fromkeys][pick(4)]([key() for _ in range(pick([4, 30, 200][pick(3)]))])


def churn(s):
    for _ in range(20):
        s.add(key())
        s.discard(key())
    return s


def popped(s):
    for _ in range(len(s) // 2):
        s.pop()
    return s


def in_place(method):
    return lambda s: method(s, other()) or s


operations = {
    "churn": churn,
    "pop": popped,
    "copy": set.copy,
    "union": lambda s: s.union(other()),
    "intersection": lambda s: s.intersection(other()),
    "difference": lambda s: s.difference(other()),
    "symmetric_difference": lambda s: s.symmetric_difference(other()),
    "update": in_place(set.update),
    "intersection_update": in_place(set.intersection_update),
    "difference_update": in_place(set.difference_update),
    "symmetric_difference_update": in_place(set.symmetric_difference_update),
}
for name, operation in operations.items():
    orders = [tuple(operation(churn(operation(set(other()))))) for _ in range(40)]
    print(name, hash(tuple(orders)))

print({100, 8, 16, 24}, {5, 3, 1, 9, 17, 33}, {(1, 2), (2, 1), (0, 0)}, set(range(-3, 4)))
print({-1, -2, 1.5, 2**70, (1, 2), None}, hash((None, 1)))
