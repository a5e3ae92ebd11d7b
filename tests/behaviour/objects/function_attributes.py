def attempt(action):
    try:
        print(action())
    except Exception as error:
        print(type(error).__name__, error)


def outer(a, b=1, *, c: int = 2) -> str:
    "Doc."
    return lambda: a


print(outer.__name__, outer.__doc__, outer.__defaults__, outer.__kwdefaults__, outer.__annotations__)
inner = outer(5)
print(inner.__qualname__, inner.__closure__[0].cell_contents, inner.__module__)
inner.__closure__[0].cell_contents = 6
print(inner(), type(outer)(inner.__code__, {}, "copy", None, inner.__closure__)())
outer.__code__ = (lambda a, b: a + b).__code__
print(outer(1), outer.__name__)
attempt(lambda: setattr(outer, "__code__", inner.__code__))
attempt(lambda: setattr(outer, "__name__", 1))
