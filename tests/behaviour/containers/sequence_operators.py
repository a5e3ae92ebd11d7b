"""A built-in sequence offers + and * to the other operand first."""


class Taker:
    def __radd__(self, other):
        return "radd"

    def __rmul__(self, other):
        return "rmul"

    def __index__(self):
        return 2


class Refuser(Taker):
    def __radd__(self, other):
        return NotImplemented

    __rmul__ = __radd__

    def __iter__(self):
        yield 7


for other in (Taker(), Refuser()):
    items = [1]
    items += other
    print(items, [1] * other, (1,) * other, "a" * other)

for bad in (lambda: [1][2**100], lambda: list(range(2**59))):
    try:
        bad()
    except (IndexError, MemoryError) as error:
        print(repr(error))
