"""One place in the code sees values of one kind after another, some of them made by another thread."""
import threading
import weakref


class Base:
    pass


class Derived(Base):
    pass


class Liar:
    __class__ = Base


class Anything(type):
    def __instancecheck__(cls, instance):
        return True


class Open(metaclass=Anything):
    pass


def made_elsewhere(make):
    made = []
    thread = threading.Thread(target=lambda: made.append(make()))
    thread.start()
    thread.join()
    return made.pop()


def checks(value):
    return "".join("x" if isinstance(value, kind) else "." for kind in (object, int, Base, Derived, Open, Exception))


base = Base()
values = [Derived(), base, Liar(), weakref.proxy(base), True, 1, 1.0, 2**70, "a", None, KeyError(), Base]
for _ in range(3):
    print(*map(checks, values))
Derived.__bases__ = (Liar,)
print(checks(Derived()), isinstance(Derived(), Liar))


def equalities(left, right):
    return (left == right) + (2 if left == right else 0) + (0 if left != right else 4) + (8 if [left][0] is right else 0)


values = ["a", None, 1, 1.0, 2.5, True, base, 2**53 + 1, float(2**53), "ab", ()]
for left in values:
    print("".join(f"{equalities(left, right):x}" for right in values))
for container in {1, "a", base}, {1: 0, "a": 0, base: 0}, frozenset([1.0, None]), [1, None], set():
    print("".join("x" if [value][0] in container else "." for value in values))

own, foreign = Base(), made_elsewhere(Base)
table = {"own": own, "foreign": foreign, 1: 2}


def defaults(first, second=own, third=own, fourth=foreign, fifth=own):
    return first, second, third, fourth, fifth


def use():
    assert defaults(1) == defaults(1, own) == defaults(1, own, own, foreign) == (1, own, own, foreign, own)
    assert [table.get(key, foreign) for key in ("own", "foreign", 1.0, 7)] == [own, foreign, 2, foreign]
    assert dict(table).get("".join(["o", "wn"])) is own and dict(table).get(7) is None
    assert [item for item in (own, foreign, own)] == [own, foreign, own]


for _ in range(300):
    use()
references = weakref.ref(own), weakref.ref(foreign)
own = foreign = table = defaults.__defaults__ = None
print([reference() for reference in references])
