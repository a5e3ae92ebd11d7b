print(list(enumerate("ab", 2**62 - 1)), list(zip("ab", range(5), (1, 2), "xyz")), list(map(pow, [2, 3], [3, 2])))
print(list(filter(None, [0, 1, "", "a"])), list(reversed((1, 2, 3))))
for make in (lambda: zip("ab", "a", strict=True), lambda: map(max, "a", "a", "ab", strict=True)):
    try:
        list(make())
    except ValueError as error:
        print(error)

for iterator in (
    iter([1, 2]),
    reversed([1, 2]),
    iter((1, 2)),
    iter({1: 2, 3: 4}.items()),
    iter({1, 2}),
    enumerate("ab"),
):
    next(iterator)
    function, args, *state = iterator.__reduce__()
    copy = function(*args)
    if state:
        copy.__setstate__(*state)
    print(type(iterator).__name__, list(copy))
