"""Foreign functions of the C library: conversions, errors, callbacks and threads."""

import contextvars
import sys
import threading
from ctypes import *

libc, libm = CDLL("libc.so.6"), CDLL("libm.so.6")


def show(action):
    try:
        print(action())
    except Exception as error:
        print(type(error).__name__, error)


print(libc.strlen(b"four"), libc.wcslen("fïve!"), libc.abs(-3))
text = b"a needle in a haystack"
libc.strchr.restype = c_void_p
print(string_at(libc.strchr(text, ord("h"))), libc.strchr(text, ord("n")) - cast(text, c_void_p).value)
buffer = create_string_buffer(40)
libc.snprintf(buffer, c_size_t(40), b"%d %s %.2f %ls", 1, b"two", c_double(3), "four")
print(buffer.value)
number, word = c_int(), create_string_buffer(8)
print(libc.sscanf(b"12 ab", b"%d %s", byref(number), word), number, word.value)

show(lambda: libc.abs(1.5))
show(lambda: libc.abs(1 << 64))
libc.atoi.argtypes = [c_char_p]
for value in b"42", "42", 42, buffer:
    show(lambda: libc.atoi(value))
show(libc.atoi)
libc.atoi.errcheck = lambda result, function, arguments: (result, arguments)
print(libc.atoi(b"7"))
print(hasattr(libc, "no_such_function"), hasattr(pythonapi, "no_such_function"))

frexp = CFUNCTYPE(c_double, c_double, POINTER(c_int))(("frexp", libm), ((1, "x", 8.0), (2, "exponent")))
print(frexp(), frexp(x=1024))
show(lambda: frexp(1, 2))


class Text(c_char_p):
    @classmethod
    def from_param(cls, value):
        return super().from_param(value.encode())


class Wrapper:
    _as_parameter_ = -5


libc.strlen.argtypes = [Text]
print(libc.strlen("héllo"), libc.abs(Wrapper()))

# A callback runs as the thread that called C.
variable, local = contextvars.ContextVar("variable"), threading.local()
Compare = CFUNCTYPE(c_int, POINTER(c_int), POINTER(c_int))


@Compare
def compare(first, second):
    assert variable.get() == local.name and sys._getframe(1).f_code.co_name == "sort"
    return libc.abs(first[0]) - libc.abs(second[0])


def sort(name):
    variable.set(name)
    local.name = name
    numbers = (c_int * 200)(*[-(n * 37 % 200) for n in range(200)])
    libc.qsort(numbers, c_size_t(200), c_size_t(4), compare)
    results[name] = numbers[:] == [-n for n in range(200)]


results = {}
threads = [threading.Thread(target=sort, args=[name]) for name in "abc"]
[thread.start() for thread in threads]
[thread.join() for thread in threads]
print(sorted(results.items()))

sys.unraisablehook = lambda report: print(report.err_msg.partition(" <")[0], report.exc_type)
CFUNCTYPE(c_int)(lambda: 1 / 0)()
CFUNCTYPE(c_int)(lambda: "text")()
print(CFUNCTYPE(py_object, py_object)(lambda items: [*items, 2.5])([1]))
many = [CFUNCTYPE(c_int)(lambda n=n: n) for n in range(600)]
print(sum(function() for function in many))
