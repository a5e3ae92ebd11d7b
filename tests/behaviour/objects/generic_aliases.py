def attempt(action):
    try:
        print(action())
    except Exception as error:
        print(type(error).__name__, error)


def function[T, *Ts](): ...


T, Ts = function.__type_params__
print(dict[str, list[T]], dict[str, list[T]][int], list[T].__parameters__, list[int]([1]), *tuple[int, ...])
print(int | str | None | int, (list[T] | None)[int], int | str == str | int, isinstance(None, int | None))
attempt(lambda: list[int][str])
attempt(lambda: dict[T, T][int, str])
attempt(lambda: isinstance([], list[int]))
