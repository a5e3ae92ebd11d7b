"""Threads that only read the same nested lists of floats must scale like threads with private copies."""

SIZE = 24
LEFT = [[float((r * 7 + c) % 11) for c in range(SIZE)] for r in range(SIZE)]
RIGHT = [[float((r + c * 5) % 13) for c in range(SIZE)] for r in range(SIZE)]
N = 125_000


def work(n):
    total = 0.0
    for i in range(n):
        r = i % SIZE
        c = (i // SIZE) % SIZE
        for k in range(SIZE):
            total += LEFT[r][k] * RIGHT[k][c]
    return int(total)
