class Point:
    __match_args__ = ("x", "y")

    def __init__(self, x, y):
        self.x, self.y = x, y


def describe(subject):
    match subject:
        case None | True:
            return "singleton"
        case -1 | 1 + 2j | "one":
            return "literal"
        case [first, *_, last] if first == last:
            return "same ends", first
        case [(0 as a) | [a], *rest]:
            return "nested", a, rest
        case {"k": int(n), **rest}:
            return "mapping", n, rest
        case Point(0, y=y) | Point(y, 0):
            return "on an axis", y
        case str() as text:
            return "text", text
    return "nothing", sorted(locals())


for subject in (None, 1, -1, 1 + 2j, [2, 3, 2], [0, 5], ([7], 8), {"k": 1, 2: 3}, {"k": ""}, Point(4, 0), "ab", (1, 2)):
    print(describe(subject))

try:
    match Point(1, 2):
        case Point(1, 2, 3):
            pass
except TypeError as error:
    print(error)
