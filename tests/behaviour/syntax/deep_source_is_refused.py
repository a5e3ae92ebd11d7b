"""Source that nests without end, or that a parser could try again and again, is refused quickly."""

for source in [
    "-" * 100_000 + "a",
    "a" + " if a else a" * 100_000,
    "lambda: " * 100_000 + "a",
    "a" + " + a" * 400_000,
    "a" + ".b" * 400_000,
    "(" * 150 + "a" + (" + a" * 3000 + ")") * 150,
]:
    try:
        compile(source, "<text>", "exec")
    except (MemoryError, RecursionError):
        print("too deep")

for opening, closing in ("a | b + (", ")"), ("f(a, k=", ")"), ("[x for x in ", "]"), ("{1: ", "}"), ("a[", "]"), ("f'{", "}'"):
    try:
        compile(opening * 18 + "?" + closing * 18, "<text>", "exec")
    except SyntaxError as error:
        print(error.msg)
