def later(a: Undefined, /, b: int, *c: *tuple[int], d: str = "") -> None: ...


class Holder:
    Alias = bytes
    first: Alias
    if len("") > 0:
        skipped: int
    __private: "text"

    def method(self) -> Alias: ...


Undefined = float
print(later.__annotations__)
print(Holder.__annotations__)
Holder.Alias = list
print(Holder.method.__annotations__)

namespace = {}
exec("from __future__ import annotations\nx: a[1:2, *b] | (lambda q=-1: f'{q!r:>{w}}') = 1", namespace)
print(namespace["__annotations__"])
