t = (1, "a", (2.5, None))
print(t + (4,), t * 2, t[::-1], t[:] is t, t * 1 is t, tuple(t) is t, t.index("a"), t.count(1.0))
print(
    hash(()), hash((0,)), hash((1, (2, 3.5))), (1, 2) < (1, 2, 0), (1, None) == (1.0, None), (2**53 + 1,) > (2.0**53,)
)
for bad in (lambda: (1, None) < (1, 0), lambda: t * 2**70, lambda: t.index(1, 1), lambda: tuple(1, 2)):
    try:
        bad()
    except (TypeError, OverflowError, ValueError) as error:
        print(repr(error))
