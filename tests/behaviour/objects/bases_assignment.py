def attempt(action):
    try:
        print(action())
    except Exception as error:
        print(type(error).__name__, error)


class Old:
    name = "old"


class New:
    name = "new"


class Middle(Old):
    pass


class Leaf(Middle):
    pass


def read():
    return [Leaf().name for _ in range(20)][-1]


print(read())
Middle.__bases__ = (New,)
print(read(), Leaf.__mro__, Middle.__base__, Old.__subclasses__(), New.__subclasses__())
New.name = "newer"
print(read())
attempt(lambda: setattr(Middle, "__bases__", (Leaf,)))
attempt(lambda: setattr(Middle, "__bases__", (New, New)))
print(Leaf.__mro__)
