print(sum(range(101)), sum([2**61, 2**61, True]), sum([0.1] * 10), sum([1, 1e100, 1.0, -1e100]), sum([0.1j] * 10))
print(sum([[1], [2]], []), sum([], -0.0), min(3, 1.0, 1), max("ab", "b", key=len), max([], default=0))
print(any(iter([0, "", 3])), all({}), next(iter(()), "end"), list(iter([1, 2, 3].pop, 1)))
for bad in (lambda: sum(["a"], ""), lambda: min([]), lambda: max(1, 2, default=3), lambda: ord("ab"), lambda: chr(-1)):
    try:
        bad()
    except (TypeError, ValueError) as error:
        print(repr(error))
