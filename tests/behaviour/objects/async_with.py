def attempt(action):
    try:
        print(action())
    except Exception as error:
        print(type(error).__name__, error)


class Manager:
    async def __aenter__(self):
        return "entered"

    def __aexit__(self, *details):
        return 1


async def use(manager):
    async with manager as value:
        print(value)


def use_plainly(manager):
    with manager:
        pass


attempt(lambda: use(Manager()).send(None))
attempt(lambda: use_plainly(Manager()))
