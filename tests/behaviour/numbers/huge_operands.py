import math

for attempt in (
    lambda: 1 << 2**62,
    lambda: 1 << 2**100,
    lambda: (0 << 2**100, -5 >> 2**100, (-1) ** (2**100 + 1)),
    lambda: 10**400 / 1,
    lambda: float(10**400),
    lambda: str(10**5000),
    lambda: int("1" * 5000),
    lambda: (1).to_bytes(2**62),
    lambda: format(1, "9" * 18),
    lambda: format(1, "9" * 20),
    lambda: format(1.0, ".2147483648f"),
    lambda: math.factorial(10**30),
    lambda: math.comb(10**30, 2),
    lambda: len(range(10**30)),
):
    try:
        print(attempt())
    except Exception as error:
        print(repr(error))
