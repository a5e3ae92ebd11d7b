"""Every shape of call binds alike on its first run and once its site is specialised."""


def plain(a, b=2, /, c=3, *rest, d=4, e, **others):
    return a, b, c, rest, d, e, others


class Point:
    def __init__(self, x, y=5, *, z=6):
        self.values = x, y, z

    def shift(self, by=1, *more):
        return by, more


def attempt(call):
    try:
        return call()
    except TypeError as error:
        return str(error)


bound = Point(0).shift
calls = [
    lambda: plain([1], e=0),
    lambda: plain(1, 2, 3, [4], [5], e=[0], d=1),
    lambda: plain(1, c=[7], e=0),
    lambda: plain(1, e=0, a=9, b=8),
    lambda: plain(1, 2, 3, c=4, e=0),
    lambda: plain(1),
    lambda: plain(e=0),
    lambda: plain(*(1, 2), **{"e": 3}),
    lambda: Point([1]).values,
    lambda: Point(z=[1], x=2).values,
    lambda: Point(1, 2, 3),
    lambda: Point(1, self=2),
    lambda: bound(),
    lambda: bound([1], [2], 3),
    lambda: bound(by=[2]),
    lambda: bound(1, by=2),
]
for call in calls:
    results = [attempt(call) for _ in range(3)]
    print(results[0], results[0] == results[1] == results[2])

plain.__defaults__ = (20, 30)
plain.__kwdefaults__ = {"d": 40}
print(calls[0]())
