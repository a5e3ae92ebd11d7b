def attempt(action):
    try:
        print(action())
    except Exception as error:
        print(type(error).__name__, error)


class Holder:
    value = 1


class Curious:
    def __eq__(self, other):
        return isinstance(other, dict)


proxy = Holder.__dict__
Holder.later = 2
print(proxy["later"], "value" in proxy, proxy.get("absent"), proxy == Curious(), (proxy | {"value": 3})["value"])
attempt(lambda: proxy.__setitem__)
attempt(lambda: type(proxy)([]))
