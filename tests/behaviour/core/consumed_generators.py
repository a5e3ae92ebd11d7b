"""Built-ins that consume a generator see each item, in order, whichever of them they deal with in passing."""
import sys


class Loud:
    def __init__(self, value):
        self.value = value

    def __hash__(self):
        print("hash", self.value, source.gi_running)
        return self.value

    def __bool__(self):
        print("bool", self.value, source.gi_running)
        return bool(self.value)

    def __radd__(self, other):
        print("add", self.value, source.gi_running)
        return other + self.value


def items(*values):
    for value in values:
        try:
            yield value
        finally:
            print("after", getattr(value, "value", value))
    print("sent", (yield values[0]))
    yield from values[:2]
    return "ignored"


for consume, values in [
    (set, (1, 1.0, "a", (1,), True, 2)),
    (set, (3, Loud(5), 4)),
    (sum, (1, True, 2**62, 2**63, Loud(3), 0.5, 1, 0.25)),
    (any, (False, 0, Loud(0), False, Loud(1), False)),
    (all, (True, 1, Loud(1), True, False, True)),
    (tuple, (1, "two", None)),
    (sorted, (3, 1, 2)),
    ("-".join, ("a", "b")),
]:
    source = items(*values)
    result = consume(source)
    print(len(result) if consume is set else result, source.gi_suspended)
    source.close()

grown = [1]
grown.extend(len(grown) * 10 for _ in range(3))
print(grown)


def failing():
    yield 1
    yield 2
    raise KeyError(3)


try:
    grown.extend(failing())
except KeyError as error:
    print(grown, repr(error))

print(list(sum(j for j in range(i)) for i in range(5)))


def traced_midway(events):
    yield 1
    sys._getframe().f_trace = tracer = lambda frame, event, value: events.append((event, value)) or tracer
    sys.settrace(tracer)
    yield 2
    yield 3
    sys.settrace(None)


events = []
print(list(traced_midway(events)), [value for event, value in events if event == "return"])
