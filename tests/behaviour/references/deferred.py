"""CPython has no such module. The values are those of its PyUnstable functions, by their documentation."""
import gc
import sys
import weakref

from stackref import enable_deferred_refcount, has_deferred_refcount, set_immortal, stats


class Thing:
    @classmethod
    def of_class(cls):
        pass

    @staticmethod
    def static():
        pass


def outer():
    return lambda: None


deferred = [sys, Thing, outer, len, sys.getrefcount, int, vars(Thing)["of_class"], vars(Thing)["static"]]
print(all(map(has_deferred_refcount, deferred)), any(map(has_deferred_refcount, [outer(), Thing(), [], 1])))

thing = Thing()
print([enable_deferred_refcount(each) for each in (thing, thing, "text", 2**80, object())])
gc.disable()
alive = weakref.ref(thing)
del thing
print("kept until a collection:", alive() is not None, gc.collect() > 0, alive() is None)


def immortalize():
    mine, ours = Thing(), Thing()
    also = [ours]
    return set_immortal(mine), sys._is_immortal(mine), set_immortal(ours), set_immortal("".join(map(str, also)))


whole = Thing()
print(immortalize(), set_immortal(whole))


def census():
    gc.collect()
    before = stats()
    kept = [[] for _ in range(2000)]
    gc.collect()
    after = stats()
    print(after["objects"]["local"] - before["objects"]["local"] > len(kept) / 2, after["full_collections"]["count"] > before["full_collections"]["count"])


census()
