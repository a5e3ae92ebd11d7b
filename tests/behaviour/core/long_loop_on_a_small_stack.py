"""No handler uses up the machine's stack, whichever way the build dispatches them."""
import threading


class Box:
    shared = 1

    def __init__(self, value):
        self.value = value

    def get(self, default=None):
        return self.value

    @property
    def double(self):
        return self.value * 2

    def __getitem__(self, index):
        return index


async def leaf(value):
    return value


async def branch(value):
    return await leaf(value)


def numbers():
    yield 1
    yield from (2,)


def work():
    global seen
    total, table, items = 0, {"key": 1}, [0, 1.5]
    for index in range(30_000):
        box = Box(index)
        box.value += Box.shared
        total += box.get() + box.get(default=0) + box.double + box[1] + table["key"] + len(items) + index**2 % 3
        first, second = items[0], items[-1:]
        items[0] = seen = -index if index > 1.5 and second else not first
        for position, number in enumerate(numbers()):
            total += position is number or "a" == "b" or isinstance(number, str)
        try:
            branch(index).send(None)
        except StopIteration as stop:
            total += (lambda: stop.value)()
    print(total)


threading.stack_size(512 * 1024)
thread = threading.Thread(target=work)
thread.start()
thread.join()
