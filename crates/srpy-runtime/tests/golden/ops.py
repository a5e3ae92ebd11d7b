def arithmetic(a, b):
    c = a * b + 1
    c -= -a
    b = a
    return c if a < b else c is None


def attributes(point, other):
    point.x = other.y
    point.x += 1
    point.x, other.y = -other, -point
    return point.move(1, other, by=point)


def containers(items, key):
    items[key] = items[0]
    items[1:] = items[:key]
    items[-key] += 1
    first, (second, third) = items
    return [first, second], (third, key)


def loops(items):
    total = 0
    for item in items:
        if item:
            total += len(item)
        else:
            pass
    while total > 9:
        total //= 2
    return [item for item in items]


def variables(flag):
    global counter
    if flag:
        maybe = kept = 1
    counter = maybe

    def inner():
        nonlocal kept
        kept = kept + 1
        del kept

    return inner(*flag)


def exceptions(action):
    try:
        action()
    except KeyError as error:
        raise ValueError from error


def generator(items):
    sent = yield 1
    yield from items
    items[sent] or sent


async def coroutine(other):
    return await other
