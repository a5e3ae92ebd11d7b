class Mine(LookupError):
    pass


print(bool in int.__subclasses__(), dict in object.__subclasses__())
print({IndexError, KeyError, Mine} <= set(LookupError.__subclasses__()))
