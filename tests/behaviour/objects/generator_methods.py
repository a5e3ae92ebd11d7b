def attempt(action):
    try:
        print(action())
    except Exception as error:
        print(type(error).__name__, error)


def inner():
    try:
        yield 1
    except KeyError:
        return "caught"
    finally:
        print("inner done")


def outer():
    yield (yield from inner())


generator = outer()
print(generator.__name__, generator.gi_suspended, next(generator), generator.gi_yieldfrom.__name__)
print(generator.throw(KeyError), generator.gi_yieldfrom, generator.close(), generator.gi_frame)
generator = outer()
next(generator)
del generator
attempt(lambda: outer().send(1))
attempt(lambda: outer().throw(1))
