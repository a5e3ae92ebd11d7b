import sys


def tracer(frame, event, value):
    print(event, frame.f_lineno, dict(frame.f_locals))
    if event == "line" and frame.f_locals.get("first") == 1:
        frame.f_locals["first"] = 10
    return tracer


def attach():
    sys._getframe(1).f_trace = tracer
    sys.settrace(lambda *_: None)


def main():
    attach()
    first = 1
    second = first + 1
    return second


print(main())
sys.settrace(None)
