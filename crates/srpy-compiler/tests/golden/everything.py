"""A little of everything, for the fuzz tests to cut up."""

# ruff: noqa
import a.b as c
from . import d


@d
class Box[T: int = str](c, key=1):
    size: int = 0x1F

    def method(self, a, /, b=1.5, *c, d: T, **e) -> None:
        for x, *y in a:
            try:
                with b as z, c:
                    if x < y <= z and not d or e:
                        continue
                    return super().method(x, k=lambda: z)[1:2]
            except (KeyError, OSError) as error:
                del x
                raise error from None
            finally:
                b += [i for i in y if (j := i)]
        while a:
            break


async def stream(source):
    async with source as s:
        async for item in s:
            yield {**item, "k": await item}, {*item}, (i async for i in s)
    try:
        assert source, f"{source!r:>{s}} \N{EM DASH} {{}}é"
    except* ValueError as group:
        global c
        c = t"{group=}", b"\0"


def choose(subject):
    type Alias[*Ts, **P] = tuple[*Ts]
    match subject:
        case [1, *rest] | {"a": Box(_, size=-1j), **rest} if rest:
            yield from rest
        case None as nothing:
            return nothing if subject else ...
