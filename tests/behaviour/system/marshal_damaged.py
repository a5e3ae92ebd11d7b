"""Damaged marshal data gives a value or an exception. Not for CPython, which trusts the code objects in it."""
import marshal
import random

shared = ["text", b"bytes"]
values = [[shared, shared, {1: 2.5, "é": 3j}, {frozenset([None])}, (2**80, -1, ...), slice(1, 2)], compile("f(x)", "", "eval")]
rng, outcomes = random.Random(3), set()
for _ in range(5000):
    data = bytearray(marshal.dumps(rng.choice(values)))
    for _ in range(rng.randrange(1, 4)):
        start = rng.randrange(len(data))
        data[start : start + rng.randrange(2)] = rng.choice([rng.randbytes(1), b"\xff\xff\xff\x7f", data[start // 2 : start]])
    try:
        marshal.loads(data)
        outcomes.add("read")
    except (EOFError, TypeError, ValueError):
        outcomes.add("refused")
print(sorted(outcomes))
