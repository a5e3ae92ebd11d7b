import warnings


def attempt(action):
    try:
        print(action())
    except Exception as error:
        print(type(error).__name__, error)


def helper(text):
    warnings.warn(text, stacklevel=2)


with warnings.catch_warnings(record=True) as caught:
    for action in "default", "always", "ignore", "module", "once":
        warnings.simplefilter(action)
        for _ in range(2):
            helper(action)
            helper(action)
    print([(str(each.message), each.lineno) for each in caught])
    warnings.filterwarnings("error", "fat.*", module="__main__")
    attempt(lambda: helper("fatal"))
attempt(lambda: warnings.warn("text", int))
