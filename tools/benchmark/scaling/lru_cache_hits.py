"""Hits on warm, shared lru_cache functions (one bounded, one unbounded) must scale."""

from functools import lru_cache


@lru_cache(maxsize=128)
def weight(key):
    return key * key + 5000


@lru_cache(maxsize=None)
def label(key):
    return "item-" + str(key)


for _key in range(64):
    weight(_key)
    label(_key)
N = 1_100_000


def work(n):
    total = 0
    for i in range(n):
        total += weight(i & 63) + len(label(i % 61))
    return total
