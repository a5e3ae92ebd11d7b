"""Each way of sorting is stable, and agrees with plain insertion."""

state = 1


def pick(limit):
    global state
    state = (state * 48271) % 2147483647
    return state % limit


class Boxed:
    def __init__(self, number):
        self.number = number

    def __lt__(self, other):
        return self.number < other.number


keys = [
    lambda n: n - 20,
    lambda n: (n - 20) * -0.5,
    lambda n: f"{n:09}",
    lambda n: "a" * n,
    lambda n: (n // 4, str(n)),
    lambda n: (str(n // 4), n),
    lambda n: n if n % 2 else n + 0.5,
    Boxed,
]
shapes = [
    lambda size: [pick(40) for _ in range(size)],
    lambda size: [index * 40 // size for index in range(size)][::-1],
    lambda size: [index % 170 // 5 for index in range(size)],
]
for key in keys:
    order = []
    for number in range(40):
        order.insert(sum(key(known) < key(number) for known in order), number)
    agrees = True
    for shape in shapes:
        for size in (0, 1, 7, 65, 700):
            items = list(enumerate(shape(size)))
            for reverse in (False, True):
                expected = [item for number in order[:: -1 if reverse else 1] for item in items if item[1] == number]
                agrees &= sorted(items, key=lambda item: key(item[1]), reverse=reverse) == expected
    print(agrees)

print(sorted([3, float("nan"), 1, 2]), sorted([{1, 2}, {1}, {3}, set()]), sorted([0.0, -0.0, 0.0]))
items = [2, 1]
try:
    items.sort(key=lambda item: items.append(item) or item)
except ValueError as error:
    print(error, items)
