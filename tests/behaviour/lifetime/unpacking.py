"""Unpacking keeps and frees the right objects, whatever its targets held and whichever thread made the items."""
import threading
import weakref


class Item:
    def __init__(self, name):
        self.name = name
        alive.add(self)

    def __repr__(self):
        return self.name


def few(source, old):
    a, b, c = old()
    a, b, c = source[:3]
    return a, b, c


def neighbours(source, old):
    a, b, c, d, e = *old(), *old()[:2]
    a, b, c, d, e = source
    return a, b, c, d, e


def scattered(source, old):
    a, b, c = old()
    c, _, a, _, b = source
    return a, b, c


def nested(source, old):
    a, b, c = old()
    box = [None]
    a, (b, c), box[0] = type(source)([source[0], source[1:3], source[4]])
    return a, b, c, box


def over_its_source(source, old):
    a, b, source, c, d = source
    return a, b, source, c, d


def made_elsewhere(name):
    made = []
    thread = threading.Thread(target=lambda: made.append(Item(name)))
    thread.start()
    thread.join()
    return made.pop()


alive = weakref.WeakSet()
for unpack in few, neighbours, scattered, nested, over_its_source:
    results = set()
    for kind in tuple, list:
        for foreign in range(6):
            for old in lambda: (1, 2.5, None), lambda: (0, Item("old"), Item("older")):
                source = kind((made_elsewhere if index == foreign else Item)(name) for index, name in enumerate("vwxyz"))
                results.add((repr(unpack(source, old)), len(alive)))
                del source
                assert not alive
    print(unpack.__name__, results)
    try:
        unpack([1, 2], lambda: (1, 2, 3))
    except (ValueError, IndexError) as error:
        print(error)
