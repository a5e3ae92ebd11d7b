def run(error, action):
    try:
        try:
            raise error
        except* ValueError as group:
            print("caught", repr(group))
            action()
        except* OSError:
            raise
    except BaseException as left:
        print("left", repr(left))


def fail():
    raise KeyError("new")


mixed = ExceptionGroup("a", [ValueError(1), ExceptionGroup("b", [OSError(2), TypeError(3)])])
for error in (ValueError(0), TypeError(0), mixed):
    run(error, int)
    run(error, fail)
