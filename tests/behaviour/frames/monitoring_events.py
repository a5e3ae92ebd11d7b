"""Calls, exceptions, branches and disabled lines, as a tool of sys.monitoring sees them."""

import sys

M, E, TOOL = sys.monitoring, sys.monitoring.events, 3
M.use_tool_id(TOOL, "test")


def record(function, names, describe, *, local=False):
    seen, wanted = [], 0
    for name in names:
        event = getattr(E, name)
        wanted |= event

        def callback(code, offset, *details, name=name):
            if code is not record.__code__:
                seen.append((name, code.co_name, *describe(code, offset, *details)))

        M.register_callback(TOOL, event, callback)
    M.set_local_events(TOOL, function.__code__, wanted) if local else M.set_events(TOOL, wanted)
    function()
    M.clear_tool_id(TOOL)
    print(function.__name__, *seen, sep="\n  ")


def calls():
    class Point:
        def move(self, by):
            return abs(by)

    move = Point().move
    move(-2)
    "a b".split(maxsplit=1)
    max(*(1, 2))
    try:
        int("x")
    except ValueError:
        pass


def call_details(code, offset, callable, first):
    return callable.__name__, "missing" if first is M.MISSING else type(first).__name__


record(calls, ["CALL", "C_RETURN", "C_RAISE"], call_details)


def exceptions():
    def generator():
        try:
            yield 1
        except KeyError:
            yield 2
        return 3

    def outer():
        return (yield from generator())

    started = generator()
    next(started)
    started.throw(KeyError)
    next(started, None)
    list(outer())


events = ["PY_START", "PY_RESUME", "PY_THROW", "PY_YIELD", "PY_RETURN", "RAISE", "EXCEPTION_HANDLED", "STOP_ITERATION"]
record(exceptions, events, lambda code, offset, *value: map(repr, value))


def branches():
    for number in (0, 1):
        if number:
            number = "one"
        else:
            number = "zero"
    return number


def branch_details(code, source, destination):
    (line,) = [line for start, end, line in code.co_lines() if start <= source < end]
    return line - code.co_firstlineno, any(it[0] == source and destination in it[1:] for it in code.co_branches())


record(branches, ["BRANCH_LEFT", "BRANCH_RIGHT"], branch_details, local=True)


def rarely(limit):
    total = 0
    for number in range(limit):
        if number == 40:
            total -= 1
        elif number % 2:
            continue
        total += number
    return total


def note_once(code, line):
    lines.append(line - code.co_firstlineno)
    return M.DISABLE


M.register_callback(TOOL, E.LINE, note_once)
M.set_local_events(TOOL, rarely.__code__, E.LINE)
for limit, restarts in (10, False), (50, False), (50, False), (1, True):
    lines = []
    if restarts:
        M.restart_events()
    # A loop's line is at two places, so only the lines of its body are counted.
    print(rarely(limit), [line for line in lines if line != 2])
M.free_tool_id(TOOL)

for bad in E.C_RETURN, 1 << 20, -1:
    try:
        M.set_events(TOOL, bad)
    except ValueError as error:
        print(error)
