import threading
from abc import ABC


class Even:
    side = 0


class Odd:
    side = 1


class Changing(Even):
    value = property(lambda self: 0)


class Twin(Even):
    value = 0


class Abstract(ABC):
    pass


shared, seen = Changing(), set()


def change():
    for turn in range(300):
        Changing.__bases__ = ((Even, Odd)[turn % 2],)
        Changing.__dict__["value"].__init__(lambda self, turn=turn: turn % 2)
        shared.__class__ = (Changing, Twin)[turn % 2]
        Abstract.register(type("Fresh", (), {}))


def read():
    for turn in range(5000):
        shared.own = turn
        seen.update((shared.side, shared.value, isinstance(shared, Abstract)))


threads = [threading.Thread(target=work) for work in (change, change, read, read)]
for thread in threads:
    thread.start()
for thread in threads:
    thread.join()
print(seen <= {0, 1}, shared.own)
