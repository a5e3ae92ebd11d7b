def attempt(action):
    try:
        print(action())
    except Exception as error:
        print(type(error).__name__, error)


class Broken(Exception):
    def __init__(self):
        raise KeyError("in the cause")


def run(cause):
    raise IndexError("outer") from cause


attempt(lambda: run(Broken))
attempt(lambda: run(1))
attempt(lambda: run(ValueError))
