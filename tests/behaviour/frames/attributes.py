import sys
import types


def paused(first):
    second = 2
    yield sys._getframe()
    yield first, second


generator = paused(1)
frame = generator.gi_frame
print(frame.f_lineno, frame.f_locals, frame.f_back)
print(next(generator) is frame is generator.gi_frame, frame.f_generator is generator, frame.f_lineno)
frame.f_locals["second"] = "changed"
frame.f_locals["added"] = 3
print(frame.f_locals, next(generator))
try:
    frame.clear()
except RuntimeError as error:
    print(error)
print(list(generator), generator.gi_frame)


def fail(argument):
    local = argument + 1
    raise ValueError(local)


try:
    fail(1)
except ValueError as error:
    inner = error.__traceback__.tb_next
print(inner.tb_lineno, inner.tb_frame.f_locals, inner.tb_frame.f_back.f_locals is globals())
inner.tb_frame.clear()
print(inner.tb_frame.f_locals)
made = types.TracebackType(inner, inner.tb_frame, 0, 99)
print(made.tb_lineno, made.tb_next is inner)
try:
    inner.tb_next = made
except ValueError as error:
    print(error)
