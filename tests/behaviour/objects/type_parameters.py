from typing import ParamSpec, TypeVar


def attempt(action):
    try:
        print(action())
    except Exception as error:
        print(type(error).__name__, error)


class Box[T: Later = int, **P = ...]:
    pass


type Pair[T] = tuple[T, T]
Later = str
T, P = Box.__type_params__
print(T, T.__bound__, T.__default__, P.args, Box[str, [int]], Pair[int], Pair.__value__, Pair | None)
print(TypeVar("C", int, str, covariant=True), ParamSpec("Q").__module__, Pair.__module__)
attempt(lambda: TypeVar("X", int))
attempt(lambda: type("Sub", (TypeVar,), {}))
