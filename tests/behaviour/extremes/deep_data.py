"""Data that is nested very deeply gives a result or an exception, and can be freed. Not for CPython, which crashes."""
import copy
import functools
import itertools
import json
import marshal
import sys
import types

DEPTH = int(sys.argv[1]) if sys.argv[1:] else 100_000


class Link:
    def __init__(self, inner):
        self.inner = inner


def chained(inner):
    error = ValueError()
    error.__context__ = inner if isinstance(inner, Exception) else None
    return error


WRAPPERS = {
    "list": lambda x: [x], "tuple": lambda x: (x,), "dict": lambda x: {0: x}, "instance": Link,
    "closure": lambda x: lambda: x, "namespace": lambda x: types.SimpleNamespace(x=x), "slice": slice,
    "exception": chained, "alias": lambda x: list[x], "method": lambda x: types.MethodType(x, 0),
    "chain": lambda x: itertools.chain(x if x is not len else []),
    "map": lambda x: map(abs, x if x is not len else []),
}
USES = [repr, hash, copy.deepcopy, json.dumps, marshal.dumps, next, lambda x: x(), lambda x: isinstance(0, x)]

for name, wrap in WRAPPERS.items():
    first, second = (functools.reduce(lambda inner, _: wrap(inner), range(DEPTH), len) for _ in range(2))
    for use in [*USES, lambda x: x == second]:
        try:
            use(first)
        except (RecursionError, TypeError, ValueError, StopIteration):
            pass
    del first, second
    print(name)
try:
    json.loads("[" * DEPTH)
except RecursionError:
    print("refused")
