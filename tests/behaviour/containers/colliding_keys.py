"""A lookup compares each colliding key once, and survives a comparison that changes the table."""

comparisons = 0


class Key:
    def __init__(self, number):
        self.number = number

    def __hash__(self):
        return 7

    def __eq__(self, other):
        global comparisons
        comparisons += 1
        return self.number == other.number


for make in (set, dict.fromkeys):
    table = make(Key(number) for number in range(200))
    print(len(table), Key(150) in table, Key(200) in table)

for make in (set, dict.fromkeys):
    table, comparisons = make([Key(0), Key(1)]), 0
    print(Key(0) in table, comparisons)


class Clearing(Key):
    __hash__ = Key.__hash__

    def __eq__(self, other):
        table.clear()
        return True


for make in (set, dict.fromkeys):
    table = make([Clearing(0)])
    print(Clearing(1) in table, len(table))
