"""A profile function sees native calls, and cProfile counts and times calls."""

import cProfile
import sys


def work():
    items = []
    items.append(len("ab"))
    try:
        items.index(5)
    except ValueError:
        pass


events = []
sys.setprofile(lambda frame, event, value: events.append((event, getattr(value, "__qualname__", None))))
work()
sys.setprofile(None)
print(*events, sep="\n")

ticks = 0


def factorial(number):
    global ticks
    ticks += 3
    return number * factorial(number - 1) if number else max(1, number)


def numbers():
    global ticks
    for number in range(2):
        ticks += 5
        yield factorial(number + 1)


profile = cProfile.Profile(lambda: ticks, 1.0)
print(profile.runcall(lambda: [number for number in numbers()]))
profile.create_stats()
for (_, _, name), (*totals, callers) in sorted(profile.stats.items(), key=lambda item: item[0][2]):
    print(name, totals, sorted((caller[2], row) for caller, row in callers.items()))
with cProfile.Profile():
    try:
        cProfile.Profile().enable()
    except ValueError as error:
        print(error)
