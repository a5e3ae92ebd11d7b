"""The gc module's generations, thresholds, statistics and permanent generation."""
import gc
import weakref


class Knot:
    def __init__(self):
        self.loop = self


def generation_of(wanted):
    return [number for number in range(3) if any(each is wanted for each in gc.get_objects(number))]


def collections():
    return [figures["collections"] for figures in gc.get_stats()]


def litter(count):
    for _ in range(count):
        Knot()


print(gc.get_threshold())
gc.disable()
gc.collect()
old = Knot()
gc.collect(1)
middle = Knot()
gc.collect(0)
young = Knot()
print([generation_of(each) for each in (young, middle, old)], gc.get_count()[1:])
knots = [weakref.ref(each) for each in (young, middle, old)]
del young, middle, old
for generation in range(3):
    before = collections()
    gc.collect(generation)
    print([knot() is None for knot in knots], [now - then for now, then in zip(collections(), before)], gc.get_count()[1:])
before = gc.get_count()[0]
kept = [Knot() for _ in range(100)]
print("young objects are counted:", 95 <= gc.get_count()[0] - before < 120)

gc.set_threshold(0)
gc.set_threshold(700, 5)
print("a threshold leaves it disabled:", gc.isenabled(), gc.get_threshold())
gc.enable()
gc.set_threshold(0)
before = collections()
litter(50_000)
print("a threshold of zero stops it:", gc.isenabled(), collections() == before)

gc.set_threshold(2000, 10, 10)
gc.collect()
calls = []
gc.callbacks.append(lambda phase, info: calls.append((phase, info["generation"], info["collected"] > 0)))
litter(50_000)
gc.callbacks.clear()
print("automatic collections are announced:", calls[:2], collections()[0] > before[0])

frozen = weakref.ref(Knot())
gc.freeze()
later = weakref.ref(Knot())
gc.collect()
print(gc.get_freeze_count() > 100, frozen() is None, later() is None, any(each is kept for each in gc.get_objects()))
gc.unfreeze()
gc.collect()
print(gc.get_freeze_count(), frozen() is None)

for call, generation in (gc.collect, 3), (gc.collect, -1), (gc.get_objects, 3), (gc.get_objects, -2):
    try:
        call(generation)
    except ValueError as error:
        print(error)
