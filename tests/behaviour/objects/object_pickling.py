import copy
import pickle


def attempt(action):
    try:
        print(action())
    except Exception as error:
        print(type(error).__name__, error)


class Mixed(list):
    __slots__ = ("slot", "__dict__")


thing = Mixed([1, 2])
thing.slot, thing.entry = "s", "e"
for clone in copy.copy(thing), copy.deepcopy(thing), pickle.loads(pickle.dumps(thing)):
    print(clone, clone.slot, vars(clone))
print(pickle.loads(pickle.dumps([list[int], int | None, len, str.upper, "a".upper]))[:4])
attempt(lambda: copy.copy(x for x in ()))
