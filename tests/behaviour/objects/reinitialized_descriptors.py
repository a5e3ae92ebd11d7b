class Holder:
    value = property(lambda self: "first")
    static = staticmethod(lambda: "first")
    bound = classmethod(lambda cls: "first")


def read():
    return [(Holder().value, Holder.static(), Holder.bound()) for _ in range(50)][-1]


print(read())
for name in "value", "static", "bound":
    Holder.__dict__[name].__init__(lambda *args: "second")
print(read())
