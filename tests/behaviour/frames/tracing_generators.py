"""Events of generators that native code resumes, closes or throws into, and of asynchronous loops."""
import sys


def tracer(frame, event, argument):
    print(frame.f_code.co_name, event, frame.f_lineno - frame.f_code.co_firstlineno, end="; ")
    return tracer


def guarded():
    try:
        yield True
    finally:
        "closed"


def abandoned():
    any(guarded())
    return 1


async def numbers():
    yield 1
    yield 2


async def looping():
    async for number in numbers():
        last = number
    return last


def awaited():
    try:
        looping().send(None)
    except StopIteration:
        pass


def with_a_class():
    class Documented:
        "A docstring is a line."
        if sys:
            chosen = 1
        else:
            chosen = 2


for function in abandoned, awaited, with_a_class:
    sys.settrace(tracer)
    function()
    sys.settrace(None)
    print()
sys.setprofile(lambda frame, event, argument: event.startswith("c_") or tracer(frame, event, argument))
abandoned()
sys.setprofile(None)
