"""Growing a big private list of tuples must cost time linear in n, and the collections
it triggers must not stall the other threads in proportion to the whole heap."""

RESIDENT = [[k] for k in range(50_000)]
N = 900_000


def work(n):
    rows = []
    for i in range(n):
        rows.append((i, i & 255))
    total = len(RESIDENT)
    for _, low in rows:
        total += low
    return total
