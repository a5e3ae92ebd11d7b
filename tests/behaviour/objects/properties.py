def attempt(action):
    try:
        print(action())
    except Exception as error:
        print(type(error).__name__, error)


class Box:
    @property
    def size(self):
        "How big."
        return self._size

    @size.setter
    def size(self, value):
        self._size = value


box = Box()
box.size = 3
print(box.size, Box.size.__doc__, Box.size.__name__, Box.size.fdel)
attempt(lambda: delattr(box, "size"))
attempt(lambda: Box().size)
