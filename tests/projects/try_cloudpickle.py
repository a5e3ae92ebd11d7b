# requires: cloudpickle
import dataclasses
import math
from pathlib import Path

import cloudpickle
from helpers import run

SCALE = 3


@dataclasses.dataclass
class Point:
    x: int

    def scaled(self):
        return [math.isqrt(self.x) * SCALE for _ in range(2)]


def adder(amount):
    return lambda value: value + amount


Path("data").write_bytes(cloudpickle.dumps((Point(16), adder(2))))
program = "import pickle; point, add = pickle.load(open('data', 'rb')); print(point, point.scaled(), add(1))"
assert run("python", "-c", program) == "Point(x=16) [12, 12] 3\n"
