def first[T: Later, *Ts, **P = [int]](item: T, fallback=3, *, key=4):
    return T, fallback, key


class Box[T: (int, str)](list[T]):
    Inner = bytes
    type Pair[U = Inner] = tuple[T, U]


Later = complex
print(first(0), first.__type_params__, first.__type_params__[0].__bound__, first.__qualname__)
print(Box.__orig_bases__, Box.__type_params__[0].__constraints__)
print(Box.Pair.__value__, Box.Pair.__type_params__[0].__default__)
