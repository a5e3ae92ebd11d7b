"""Endless recursion through any protocol ends in RecursionError, on any thread and whatever the limit."""
import copy
import functools
import json
import operator
import sys
import threading

PROTOCOLS = {
    "__repr__": repr, "__str__": str, "__hash__": hash, "__bool__": bool, "__len__": len, "__iter__": iter,
    "__next__": next, "__index__": operator.index, "__float__": float, "__neg__": operator.neg, "__bytes__": bytes,
    "__call__": lambda x: x(), "__getattr__": lambda x: x.absent, "__getattribute__": lambda x: x.any,
    "__getitem__": lambda x: x[0], "__contains__": lambda x: 0 in x, "__add__": lambda x: x + x,
    "__eq__": lambda x: [x] == [0], "__lt__": lambda x: sorted([x, x]), "__format__": lambda x: f"{x}",
    "__setattr__": lambda x: setattr(x, "a", 1), "__copy__": copy.copy, "__buffer__": memoryview,
    "__dir__": dir, "__reduce_ex__": copy.deepcopy,
}


def cases():
    for name, use in PROTOCOLS.items():
        yield name, functools.partial(use, type("Endless", (), {name: lambda self, *_, use=use: use(self)})())

    def generator():
        yield from generator()

    async def coroutine():
        await coroutine()

    def mapped(_=None):
        return list(map(mapped, [0]))

    def encoded(_=None):
        return json.dumps(object(), default=encoded)

    class Made:
        def __init__(self):
            Made()

    class Called:
        pass

    Called.__call__ = Called()
    yield "generator", lambda: next(generator())
    yield "coroutine", lambda: coroutine().send(None)
    yield from [("map", mapped), ("json", encoded), ("__init__", Made), ("instance as __call__", Called())]


def run_all():
    ended = []
    for name, case in cases():
        try:
            case()
        except RecursionError:
            ended.append(name)
    print(len(ended), "of", len(list(cases())))


run_all()
sys.setrecursionlimit(50_000)
thread = threading.Thread(target=run_all)
thread.start()
thread.join()
