from _weakref import getweakrefcount, proxy, ref


def attempt(action):
    try:
        print(action())
    except Exception as error:
        print(type(error).__name__, error)


class Thing:
    size = 3

    def __add__(self, other):
        return other + 1


thing = Thing()
plain, stand_in = ref(thing), proxy(thing)
first, second = ref(thing, lambda _: print("first")), ref(thing, lambda _: print("second"))
print(plain is ref(thing), plain() is thing, plain == first, getweakrefcount(thing))
print(stand_in.size, stand_in + 1, isinstance(stand_in, Thing))
del thing
print(plain(), plain == first)
attempt(lambda: stand_in.size)
attempt(lambda: ref(1))
