DEPTH = 100_000
for source in (
    "(" * DEPTH,
    "-" * DEPTH + "x",
    "x" + "+x" * DEPTH,
    "x" + ".a" * DEPTH,
    "lambda a, b: " * DEPTH + "x",
    "x if x else " * DEPTH + "x",
    "x**" * DEPTH + "x",
    "f'{" * DEPTH,
    "".join(" " * depth + "if x:\n" for depth in range(500)),
):
    try:
        compile(source, "<test>", "exec")
    except (SyntaxError, MemoryError, RecursionError):
        print("refused")
print(eval("1" + "+1" * 2000))
