def attempt(action):
    try:
        print(action())
    except Exception as error:
        print(type(error).__name__, error)


class Meta(type):
    @classmethod
    def __prepare__(meta, name, bases, **keywords):
        return {"prepared": keywords}

    def __new__(meta, name, bases, namespace, **keywords):
        return super().__new__(meta, name, bases, namespace, **keywords)


class Base(metaclass=Meta):
    def __init_subclass__(cls, flavour=None):
        print("subclass", cls.__name__, flavour)


class Named:
    def __set_name__(self, owner, name):
        print("named", owner.__name__, name)


class Stand:
    def __mro_entries__(self, bases):
        return (Base,)


class Child(Stand(), flavour="salt"):
    field = Named()


print(Child.prepared, Child.__bases__, type(Child.__orig_bases__[0]), Child.__mro__)
print(type("Direct", (Base,), {}).__class__, Base.__subclasses__()[0])
attempt(lambda: type("X", (object, Base), {}))
attempt(lambda: type("X", (int, str), {}))
attempt(lambda: type("X", (bool,), {}))
attempt(lambda: type("X", (), {}, extra=1))
attempt(lambda: type("X", (), {"__slots__": ["a b"]}))
attempt(lambda: type(1, 2))
