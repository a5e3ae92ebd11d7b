def attempt(action):
    try:
        print(action())
    except Exception as error:
        print(type(error).__name__, error)


class A:
    def __init__(self):
        self.x, self.y = 1, 2


class B:
    def __init__(self):
        self.y, self.x = 3, 4


class Slotted:
    __slots__ = ("x",)


def read(thing):
    return thing.x, thing.y


thing = A()
print([read(each) for each in (B(), B(), thing)])
thing.__class__ = B
print(read(thing), type(thing), vars(thing))
attempt(lambda: setattr(thing, "__class__", Slotted))
attempt(lambda: setattr(thing, "__class__", int))
