d = dict([("a", 1)], b=2)
d.update({"c": 3, "a": 0}, e=5)
print(d, d.setdefault("a", 9), d.setdefault("f"), d.pop("b"), d.pop("b", None), d.popitem())
print(list(reversed(d.items())), d | {"a": 7}, dict.fromkeys("xy", 0), d == {"e": 5, "c": 3.0, "a": False})
print(d.keys() & {"a", "z"}, d.items() - d.items(), ("c", 3) in d.items(), d.values(), d.keys().mapping["c"])
print({1: []}.items() ^ {1: [], 2: 3}.items())
d["self"] = d
print(d)


def change_keys():
    d = {0: 0}
    for key in d:
        del d[key]
        d[key + 1] = 0


for bad in (lambda: dict([1]), lambda: dict(["abc"]), lambda: d[[]], lambda: [d.pop(k) for k in d], change_keys):
    try:
        bad()
    except (TypeError, ValueError, RuntimeError) as error:
        print(repr(error), getattr(error, "__notes__", None))
