"""A tracer sees one return, however a frame is left, and the lines of clean-up in their order."""
import contextlib
import sys


def tracer(frame, event, value):
    if frame.f_globals is globals():
        print(frame.f_lineno - frame.f_code.co_firstlineno, event if event != "line" else "", end=" ")
        return tracer


def from_a_loop():
    for item in iter([1]):
        return item


def through_finally():
    for _ in "ab":
        try:
            break
        finally:
            pass


def caught():
    try:
        with contextlib.nullcontext():
            raise KeyError
    except ValueError:
        pass
    except KeyError:
        return 1


def yields():
    yield (1, (yield 2))


for function in (from_a_loop, through_finally, caught, lambda: list(yields())):
    sys.settrace(tracer)
    function()
    sys.settrace(None)
    print()
