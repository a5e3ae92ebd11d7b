"""Values of many shapes go to C and come back, directly and through callbacks, with few and with no free registers."""

import ctypes
import os
import subprocess
import tempfile
import threading
from ctypes import *

NAMES = {
    c_byte: "signed char", c_ubyte: "unsigned char", c_short: "short", c_int: "int", c_uint: "unsigned",
    c_long: "long", c_float: "float", c_double: "double", c_longdouble: "long double",
}
SHAPES = [
    [c_byte], [c_byte] * 3, [c_short, c_ubyte], [c_int, c_float], [c_float], [c_float] * 2, [c_float] * 3, [c_float] * 4,
    [c_double], [c_double] * 2, [c_double] * 4, [c_double] * 5, [c_long, c_double], [c_double, c_int], [c_long] * 2,
    [c_float, c_float, c_uint], [c_long] * 3, [c_byte] * 17, [c_longdouble, c_int], [c_long] * 40,
]
BEFORE = [[], [c_long] * 5 + [c_double] * 7, [c_int] * 9 + [c_float] * 9]

source = [
    "#include <errno.h>\n#include <pthread.h>\n#include <stdarg.h>",
    "int counter = 7;",
    "long double scale(long double x, int by, long double plus) { return x * by + plus; }",
    "long double through(long double (*f)(int, long double)) { return f(3, 0.25) + 1; }",
    "int widen(signed char (*f)(short)) { return f(-300); }",
    "double total(int n, ...) { va_list a; va_start(a, n); double s = 0;"
    " while (n--) { s += va_arg(a, int); s += va_arg(a, double); } return s; }",
    "int fail(int e) { int old = errno; errno = e; return old; }",
    "void in_thread(void *(*f)(void *)) { pthread_t t; pthread_create(&t, 0, f, (void *)5); pthread_join(t, 0); }",
]
for number, shape in enumerate(SHAPES):
    members = " ".join(f"{NAMES[kind]} m{index};" for index, kind in enumerate(shape))
    name = f"struct s{number}"
    source.append(f"{name} {{ {members} }};")
    for crowd, before in enumerate(BEFORE):
        parameters = "".join(f"{NAMES[kind]} p{index}, " for index, kind in enumerate(before))
        extra = "".join(f" + p{index}" for index in range(len(before)))
        bump = " ".join(f"v.m{index} += by{extra};" for index in range(len(shape)))
        source.append(f"{name} bump{number}_{crowd}({parameters}{name} v, short by) {{ {bump} return v; }}")
        start = ", ".join(str(index + 1) for index in range(len(shape)))
        source.append(
            f"int back{number}_{crowd}(int (*f)({parameters}{name}, short)) "
            f"{{ return f({'1, ' * len(before)}({name}){{{start}}}, -2); }}"
        )

with tempfile.TemporaryDirectory() as folder:
    path = os.path.join(folder, "library.so")
    subprocess.run(["cc", "-shared", "-fPIC", "-xc", "-o", path, "-"], input="\n".join(source), text=True, check=True)
    library = CDLL(path, use_errno=True)

for number, shape in enumerate(SHAPES):
    class Record(Structure):
        _fields_ = [(f"m{index}", kind) for index, kind in enumerate(shape)]

    def members(record):
        return [getattr(record, name) for name, _ in Record._fields_]

    start = list(range(1, len(shape) + 1))
    for crowd, before in enumerate(BEFORE):
        bump = library[f"bump{number}_{crowd}"]
        bump.restype, bump.argtypes = Record, [*before, Record, c_short]
        given = Record(*start)
        result = bump(*[1] * len(before), given, -1)
        assert members(result) == [value - 1 + len(before) for value in start], (shape, crowd, members(result))
        assert members(given) == start

        @CFUNCTYPE(c_int, *before, Record, c_short)
        def check(*arguments):
            *ones, record, last = arguments
            return -9 if (ones, members(record), last) == ([1] * len(before), start, -2) else 0

        assert library[f"back{number}_{crowd}"](check) == -9, (shape, crowd)
print(len(SHAPES) * len(BEFORE), "signatures")

library.scale.restype, library.scale.argtypes = c_longdouble, [c_longdouble, c_int, c_longdouble]
print([library.scale(x, 2, 0) for x in (1.5, -0.1, 5e-324, 1e308, float("inf"), float("nan"))])
library.through.restype = c_longdouble
print(library.through(CFUNCTYPE(c_longdouble, c_int, c_longdouble)(lambda a, b: a * b)))
print(library.widen(CFUNCTYPE(c_byte, c_short)(lambda value: value // 100)))
library.total.restype, library.total.argtypes = c_double, [c_int]
print(library.total(12, *[item for n in range(12) for item in (n, c_double(n / 4))]))
print(set_errno(11) * 0, library.fail(22), get_errno())
counter = c_int.in_dll(library, "counter")
counter.value += 1
print(c_int.in_dll(library, "counter"))

seen = []
library.in_thread(CFUNCTYPE(c_void_p, c_void_p)(lambda given: seen.append((given, threading.get_ident()))))
print(seen[0][0], seen[0][1] == threading.get_ident())

libm = CDLL("libm.so.6")
if hasattr(ctypes, "c_double_complex"):
    for name, kind in ("conjf", c_float_complex), ("conj", c_double_complex), ("conjl", c_longdouble_complex):
        assert CFUNCTYPE(kind, kind)((name, libm))(1.5 + 2j) == 1.5 - 2j
