import sys


class Pause:
    def __await__(self):
        yield "paused"


async def numbers():
    try:
        for number in range(3):
            await Pause()
            print("sent", (yield number))
    finally:
        await Pause()
        print("cleaned")


async def main():
    print([number async for number in numbers()])
    generator = numbers()
    print(await anext(generator), await generator.asend("x"))
    await generator.aclose()
    print(await anext(generator, "default"))
    await anext(numbers())


sys.set_asyncgen_hooks(lambda it: print("first", it.__name__), lambda it: print("abandoned", it.__name__))
print(len(list(main().__await__())))
