import sys


def attempt(action):
    try:
        print(action())
    except Exception as error:
        print(type(error).__name__, error)


Namespace = type(sys.implementation)
space = Namespace({"a": 1}, b=2)
space.me = space
print(space, Namespace(a=1) == Namespace(a=1), space.__replace__(me=0))
module = type(sys)("fresh", "Doc.")
module.__getattr__ = lambda name: name.upper()
print(sorted(vars(module)), module.anything, module.__annotations__)
attempt(lambda: type(sys)("bare").anything)
