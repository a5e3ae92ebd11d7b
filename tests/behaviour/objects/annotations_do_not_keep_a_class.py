import dataclasses
import gc


class Base:
    pass


@dataclasses.dataclass(slots=True)
class Point(Base):
    Unit = int
    x: Unit


gc.collect()
print(Base.__subclasses__(), Point.__annotations__)
