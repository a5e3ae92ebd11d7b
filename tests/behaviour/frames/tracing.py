import sys


def tracer(frame, event, value):
    print(frame.f_code.co_name, event, frame.f_lineno, value[0] if event == "exception" else value)
    return tracer


def letters():
    yield "a"
    yield "b"


def fail():
    raise KeyError


def main():
    found = list(letters())
    try: fail()
    except KeyError:
        found.append("c")
    while len(found) > 1:
        found.pop()
    return found


main()
sys.settrace(tracer)
main()
sys.settrace(None)
print(main(), sys.gettrace())
