"""A site that has cached an attribute sees every later change."""


class Marker:
    def __repr__(self):
        return "marker"


class Meta(type):
    pass


class Base(metaclass=Meta):
    value = Marker()

    def method(self):
        return "method"


class Child(Base):
    pass


def look(subject):
    return [(subject.value, subject.method(), type(Child.value).__name__) for _ in range(3)][-1]


child = Child()
print(look(child))
Base.value = 1
print(look(child))
child.value = 2
print(look(child))
child.__dict__["method"] = lambda: "own"
print(look(child))
del child.method, child.value
print(look(child))
Base.value = Marker()
print(look(child))
Marker.__get__ = lambda self, instance, owner: "described"
print(look(child))
Meta.value = property(lambda cls: "of the metaclass")
print(look(child))
del Meta.value
Child.value = property(lambda self: "property")
print(look(child))


def missing(self):
    raise AttributeError("value")


Child.value = property(missing)
Child.__getattr__ = lambda self, name: "fallback"
print(look(child))
