from abc import ABC, abstractmethod


def attempt(action):
    try:
        print(action())
    except Exception as error:
        print(type(error).__name__, error)


class Shape(ABC):
    @abstractmethod
    def area(self): ...
    @property
    @abstractmethod
    def name(self): ...


class Other:
    pass


attempt(Shape)
print(isinstance(Other(), Shape), isinstance(Other(), Shape))
Shape.register(Other)
print(isinstance(Other(), Shape), issubclass(type("Child", (Other,), {}), Shape), isinstance(1, Shape))
