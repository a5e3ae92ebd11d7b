from collections import OrderedDict

ordered, model, state = OrderedDict(), [], 1
for step in range(3000):
    state = state * 48271 % 2147483647
    key, last = state % 37, state // 37 % 2 == 0
    if key not in ordered:
        ordered[key] = step
        model.append(key)
    elif state // 74 % 3:
        ordered.move_to_end(key, last)
        model.remove(key)
        model.insert(len(model) if last else 0, key)
    else:
        assert ordered.popitem(last)[0] == model.pop(-1 if last else 0)
    assert list(ordered) == model and list(reversed(ordered)) == model[::-1]
print(ordered)

a, b = OrderedDict(x=1, y=2), OrderedDict(y=2, x=1)
print(a == b, a == dict(b), a | b, a.items(), a.keys() == b.keys())
try:
    for key in a:
        a.move_to_end(key)
except RuntimeError as error:
    print(error)
