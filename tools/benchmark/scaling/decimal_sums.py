"""Arithmetic on shared decimal constants, in each thread's own context, must scale."""

from decimal import Decimal

RATE = Decimal("1.075")
PRICES = [Decimal(k) / 4 for k in range(1, 17)]
N = 25_000


def work(n):
    total = Decimal(0)
    for i in range(n):
        total += PRICES[i & 15] * RATE
    return int(total)
