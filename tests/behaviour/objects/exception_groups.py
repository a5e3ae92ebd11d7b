def attempt(action):
    try:
        print(action())
    except Exception as error:
        print(type(error).__name__, error)


group = ExceptionGroup("all", [ValueError(1), ExceptionGroup("inner", [TypeError(2), ValueError(3)])])
print(group, group.split(ValueError), group.subgroup(KeyError))
print(type(BaseExceptionGroup("a", [ValueError()])), type(BaseExceptionGroup("a", [SystemExit()])))
attempt(lambda: ExceptionGroup("a", [SystemExit()]))
attempt(lambda: ExceptionGroup("a", []))
try:
    try:
        raise group
    except* TypeError as part:
        print(repr(part))
except ExceptionGroup as rest:
    print(repr(rest))
