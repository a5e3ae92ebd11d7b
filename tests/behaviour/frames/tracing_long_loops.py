"""A safepoint in a traced op does not report the op again."""
import collections
import sys


def step(number):
    return number


def work():
    left = 20_000
    while left: left = step(left) - 1
    for number in range(20_000): step(number)
    for number in (n for n in [0] * 20_000): pass


def count(frame, event, argument):
    events[frame.f_code.co_name, event, frame.f_lineno] += 1
    return count


events = collections.Counter()
sys.settrace(count)
work()
sys.settrace(None)
for (name, event, line), times in sorted(events.items()):
    if event != "exception":
        print(name, event, line, times)
