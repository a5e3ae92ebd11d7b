SOURCES = [
    "x = (1,\n2",
    "x = [1, 2)",
    "print 'a'",
    "if x = 1: pass",
    "f(a=1, b)",
    "f(a for a in b, c)",
    "[a b]",
    "for f() in x: pass",
    "def f(a=1, b): pass",
    "def f():\npass",
    "if 1:\n\tx\n        y",
    "if 1:\n    x\n  y",
    "  x",
    "try: pass\nx = 1",
    "é = 'é",
    "x = 0_7",
    "x = 1__0",
    "f'{a b}'",
    "f'{a!z}'",
    "'\\x1'",
    "x = 1 +",
    "x € y",
    "def f():\n  x = 1\n  global x",
    "[(x := 1) for x in y]",
    "match x:\n case a: pass\n case b: pass",
    "class C:\n  return",
    b"x = '\xe9'",
]
for source in SOURCES:
    try:
        compile(source, "<test>", "exec")
    except SyntaxError as error:
        print(type(error).__name__, error.msg[:60], error.lineno, error.offset)
try:
    compile("1 +", "<test>", "exec")
except SyntaxError as error:
    print(error.args)
