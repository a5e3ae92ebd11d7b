"""Truth, equality, hashing, isinstance and method calls follow a class that changes after they have been cached."""


class Meta(type):
    pass


class Base(metaclass=Meta):
    @staticmethod
    def static():
        return "static"

    @classmethod
    def of_class(cls):
        return cls.__name__


class Thing(Base):
    def __init__(self):
        self.callback = str


def look(a, b, table, members):
    return (
        not a, "yes" if a else "no", a == b, a != None, a == "text", a in table, a in members, table.get(a),
        isinstance(a, int), isinstance(1, Thing), a.static(), a.of_class(), a.callback(1), type(a).static(), Thing() is None,
    )


a, b = Thing(), Thing()
table, members = {a: 1}, {a}
changes = [
    lambda: None,
    lambda: setattr(Base, "__len__", lambda self: 0),
    lambda: setattr(Base, "__eq__", lambda self, other: True),
    lambda: setattr(Base, "__hash__", lambda self: 7),
    lambda: setattr(Meta, "__instancecheck__", lambda cls, value: True),
    lambda: setattr(Base, "static", staticmethod(lambda: "other")),
    lambda: setattr(a, "of_class", lambda: "own"),
    lambda: setattr(a, "callback", float),
    lambda: setattr(Meta, "__call__", lambda cls: None),
]
for change in changes:
    change()
    print(*{look(a, b, table, members) for _ in range(5)})
