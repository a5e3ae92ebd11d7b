import io
import sys


class Noisy:
    def __str__(self):
        print("inner", end="|")
        return "outer"


print(1, Noisy(), None, 2.5, sep="|", end="|\n")
print()
sys.stdin = io.StringIO("first\nlast")
print([input("? "), input()])
for mistake in [input, lambda: print(sep=1), lambda: open("x", "rw"), lambda: open("x", "rb", encoding="ascii")]:
    try:
        mistake()
    except (EOFError, TypeError, ValueError) as error:
        print(type(error).__name__, error)
