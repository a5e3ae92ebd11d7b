"""A trace function assigns to f_lineno."""

import sys
import warnings

warnings.simplefilter("ignore", RuntimeWarning)


def jump(source, target):
    """Run a function, and jump once between two of its lines, counted from the decorator."""

    def run(function):
        first, pending, output = function.__code__.co_firstlineno, [target], []

        def tracer(frame, event, _):
            if frame.f_code is function.__code__ and event == "line" and frame.f_lineno == first + source and pending:
                try:
                    frame.f_lineno = first + pending.pop()
                except ValueError as error:
                    output.append(str(error).replace(str(first + target), "N"))
            return tracer

        sys.settrace(tracer)
        try:
            function(output)
        finally:
            sys.settrace(None)
        print(function.__name__, output, sys.exception())

    return run


@jump(4, 2)
def backwards(output):
    output.append(2)
    output.append(3)
    output.append(4)


@jump(2, 4)
def over_an_assignment(output):
    skipped = "bound"
    output.append(3)
    output.append(skipped)


class Noisy:
    def __init__(self, output):
        self.output = output

    def __iter__(self):
        return self

    def __next__(self):
        return 1

    def __del__(self):
        self.output.append("freed")


@jump(4, 5)
def out_of_two_loops(output):
    for _ in Noisy(output):
        for _ in [1, 2]:
            output.append(4)
    output.append(5)


@jump(2, 4)
def into_a_loop(output):
    output.append(2)
    for _ in [1]:
        output.append(4)


@jump(5, 6)
def out_of_a_handler(output):
    try:
        1 / 0
    except ZeroDivisionError:
        output.append(5)
    output.append(sys.exception())


@jump(2, 6)
def into_a_handler(output):
    output.append(2)
    try:
        output.append(4)
    except Exception:
        output.append(6)


@jump(2, 90)
def past_the_end(output):
    output.append(2)


try:
    sys._getframe().f_lineno = 1
except ValueError as error:
    print(error)
