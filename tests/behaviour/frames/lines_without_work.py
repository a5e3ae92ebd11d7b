"""A tracer sees the lines that need no op."""
import sys


def tracer(frame, event, value):
    if event == "line":
        print(frame.f_lineno - frame.f_code.co_firstlineno, end=" ")
    return tracer


def main(flag):
    pass
    if flag:
        pass
    total = (
        flag
        + flag
    )
    for _ in range(2):
        pass
    return total


for flag in (True, False):
    sys.settrace(tracer)
    main(flag)
    sys.settrace(None)
    print()
