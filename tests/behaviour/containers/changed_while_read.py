"""A container that user code changes in the middle of an operation behaves as in CPython."""


class Shrinking:
    def __repr__(self):
        items.pop()
        return "item"

    def __eq__(self, other):
        items.clear()
        others.clear()
        return False

    def __lt__(self, other):
        return False

    def __del__(self):
        numbers.append(0)


numbers = [2, 1]
items = [Shrinking() for _ in range(5)]
print(items)
items, others = [Shrinking()], [Shrinking()]
print(items == others)
try:
    numbers.sort(key=lambda _: Shrinking())
except ValueError as error:
    print(error)

table = dict.fromkeys(range(100))
for key in range(1, 100):
    del table[key]
backwards = reversed(table)
table.clear()
table[0] = 0
print(list(backwards))
