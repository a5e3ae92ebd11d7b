"""Checking values against abstract classes, and looking up members of an enum, must scale."""

import enum
import numbers
from collections.abc import Mapping, Sequence


class Colour(enum.Enum):
    RED = 0
    GREEN = 1


VALUES = [{}, [], "text", 3]
N = 200_000


def work(n):
    total = 0
    for i in range(n):
        value = VALUES[i & 3]
        total += isinstance(value, Mapping) + isinstance(value, Sequence) + isinstance(value, numbers.Number)
        total += Colour(i & 1).value
    return total
