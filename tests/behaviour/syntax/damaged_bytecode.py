# Damaged bytecode is refused, or runs without a crash. Not for CPython, which has no verifier.
import dis
import random
import sys
import types


def plain(a, b=2, *c, d=(1, 2)):
    x = [n + b for n in d if n]
    try:
        y, z = x[0:2]
        with a as e:
            pass
    except (TypeError, ValueError) as error:
        y = {str(error): x.count(b), **{}}
    finally:
        x += [f"{b!r:>3}"]
    match x:
        case [first, *_] if first:
            return (lambda k=1: first * k)(k=b)
    return sorted(x, key=str), y


def lazy(a, *c):
    for item in (1, 2):
        try:
            a = yield item
            yield from [a, c]
        finally:
            c = c.count(a), [c]


def damage(code, rng):
    data, count = bytearray(code.co_code), len(list(code.co_positions()))
    first, second = 2 * rng.randrange(count), 2 * rng.randrange(count)
    match rng.randrange(4):
        case 0:
            data[first] = rng.randrange(len(dis.opmap))
        case 1:
            data[first + 1] = rng.randrange(8)
        case 2:
            data[first : first + 2] = data[second : second + 2]
        case 3:
            data[first : first + 2], data[second : second + 2] = data[second : second + 2], data[first : first + 2]
    return code.replace(co_code=bytes(data))


def backward_jumps(code):
    return [each[:3] for each in dis.get_instructions(code) if (each.jump_target or sys.maxsize) <= each.offset or each.jump_target == 0]


rng, outcomes = random.Random(7), set()
for _ in range(int(sys.argv[1]) if sys.argv[1:] else 600):
    original = rng.choice([plain, lazy])
    try:
        code = damage(original.__code__, rng)
    except ValueError:
        outcomes.add("refused")
        continue
    if backward_jumps(code) == backward_jumps(original.__code__):
        outcomes.add("ran")
        function = types.FunctionType(code, {}, argdefs=original.__defaults__, kwdefaults=original.__kwdefaults__)
        try:
            list(zip(range(20), function([1.5, "text"])))
        except Exception:
            pass
print(sorted(outcomes))
