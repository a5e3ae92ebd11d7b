class Plain(type):
    pass


class Hiding(type):
    value = property(lambda cls: "of the metaclass")


class Holder(metaclass=Plain):
    value = "of the class"


def read():
    return [Holder.value for _ in range(50)][-1]


print(read())
Holder.__class__ = Hiding
print(read())
