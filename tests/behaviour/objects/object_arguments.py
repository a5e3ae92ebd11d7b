def attempt(action):
    try:
        print(action())
    except Exception as error:
        print(type(error).__name__, error)


class Plain:
    pass


class WithInit:
    def __init__(self, value):
        super().__init__(value)


class WithNew:
    def __new__(cls, value):
        return super().__new__(cls, value)


attempt(lambda: Plain(1))
attempt(lambda: WithInit(1))
attempt(lambda: WithNew(1))
attempt(lambda: object.__new__(list))
attempt(lambda: type(iter([]))())
attempt(lambda: object.__setattr__(Plain, "x", 1))
attempt(lambda: format(Plain(), "5"))
