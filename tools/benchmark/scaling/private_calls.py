"""Calls to shared functions, methods and classes on private data must scale."""

import math

N = 700_000


class Point:
    def __init__(self, x, y):
        self.x = x
        self.y = y

    def length(self):
        return math.sqrt(self.x * self.x + self.y * self.y)


def shifted(i):
    return Point(i & 15, 1.5)


def work(n):
    total = 0.0
    for i in range(n):
        total += shifted(i).length()
    return int(total)
