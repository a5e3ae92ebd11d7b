"""One site takes operands of many types in turn."""


class Table:
    def __getitem__(self, key):
        return "table", key

    def __len__(self):
        return 0


class Row(list):
    pass


class Backwards(list):
    def __iter__(self):
        return reversed(self)


containers = [[1, [2]], (3, 4), {1: "one"}, "text", Table(), Row([5, 6]), range(7, 9), "née", b"ab"]
for _ in range(2):
    print([each[1] for each in containers], [len(each) for each in containers], [not each for each in containers])

for _ in range(2):
    for each in [[1], (2,), range(3, 4), Row([4]), Backwards([5, 6]), {7: 0}, iter([8]), (k for k in [9]), "a"]:
        for item in each:
            print(item, end=" ")
    for pairs in [enumerate("ab", 2**62), {"k": [1]}.items(), zip("c", "d"), [("e", "f")], ["gh"]]:
        for first, second in pairs:
            print(first, second, end=" ")
    print()

values = [1, 1.0, "a", "".join(["a"]), "ab", "".join(["a", "b"]), None, Table(), 2**53 + 1, 2.0**53]
for left in values:
    print("".join("=" if left == right else "." for right in values))

for callable_ in [len, type, str, list, Row, lambda x: x, [0].__add__, Table.__len__] * 2:
    print(callable_([1]), end=" ")


class Noisy:
    def __del__(self):
        print("freed")

    def method(self, first, second=0):
        return first + second


def unpack_and_call(rows, callables):
    for row in rows:
        first, second = row
        print(first if isinstance(first, int) else "-", type(second).__name__)
    del row, first, second
    for function in callables:
        print(function(1, 2))


unpack_and_call(
    ((n, Noisy()) if n % 3 else [n, "list"] for n in range(5)),
    [Noisy().method, lambda *both: both, Noisy().method, max, {1: 5}.get],
)
