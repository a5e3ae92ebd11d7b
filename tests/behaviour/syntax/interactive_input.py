import codeop

for source in ("x = 1", "if x:", "if x:\n  y", "if x:\n  y\n", "(1,", "'''a", "x +", "try: x\n", "x\ny"):
    try:
        print(ascii(source), codeop.compile_command(source) is not None)
    except SyntaxError as error:
        print(ascii(source), error.msg)
exec(compile("for n in 1, None: n\n", "<test>", "single"))
for level in range(3):
    namespace = {}
    exec(compile("'doc'\nx = __debug__\nassert (x := 5)", "<test>", "exec", optimize=level), namespace)
    print(namespace.get("__doc__"), namespace["x"])
