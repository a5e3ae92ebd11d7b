def attempt(action):
    try:
        print(action())
    except Exception as error:
        print(type(error).__name__, error)


for each in object.__init__, list.append, dict.__dict__["fromkeys"], type.__dict__["__name__"], len:
    print(type(each).__name__, each, each.__qualname__)
print(type([].__len__).__name__, [].append.__qualname__, len.__self__.__name__, len.__module__)
items = []
print(items.append == items.append, items.append == [].append)
attempt(lambda: list.append(1, 2))
attempt(lambda: list.__len__(1))
attempt(lambda: list.append())
