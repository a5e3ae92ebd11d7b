"""Mistakes in each kind of input give CPython's message, place and quoted line, and old grammars refuse new syntax."""
import ast


def show(source, mode="exec", **options):
    try:
        ast.parse(source, "<text>", mode, **options)
        compile(source, "<text>", mode)
    except SyntaxError as error:
        place = error.lineno, error.offset, error.end_lineno, error.end_offset
        print(ascii(source), type(error).__name__, ascii(error.msg), place, ascii(error.text))
    else:
        print(ascii(source), "compiles")


for source in [
    "x = (1 +\n 2 3\n)", "é; return", "(a).b: int", "(a): int", "f(), a = 1", "[*a for a in b]", "{**a for a in b}", "(*a)",
    "f(**a, *b)", "f(a.b=1)", "f(True=1)", "x[*]", "a + not b", "a <> b", "a if b else pass", "pass if a else b", "'a'b'c'",
    "'a' b 'c'", "for f() in x: pass", "[x for x y]", "del a, *b", "with (a as b, c)\n  pass", "import a as b.c", "from a import",
    "def f(a, /, b, /): pass", "def f(*): pass", "def f(**k, a): pass", "lambda (a, b): 1", "def f[*T: int](): pass",
    "match x\n  case 1: pass", "match x:\n  case A(b=1, c): pass", "match x:\n  case 1 as a.b: pass",
    "try: pass\nexcept* A: pass\nexcept B: pass", "f'{a b}'", "f'{a!}'", "f'{lambda: 1}'", "'é\\x1'", "b'\\x'", "f'\\N{a}{b}'",
    "t'a' 'b'", "b'a' 'b'", "from __future__ import barry_as_FLUFL\na <> b != c", "import a; global a",
    b"# coding: nothing\n", b"x = 1\ny\xff", b"\xef\xbb\xbf# coding: latin1\n",
]:
    show(source)
for source in "", "1 +", "1\n ", "1 \\", "*a", "a = 1":
    show(source, "eval")
for source in "", "a\nb", "if a: pass", "if a: pass\n", "if a:\n  pass\nb\n", "a # note\n\n":
    show(source, "single")
for source in "a @ b", "1_0", "async def f(): pass", "a: int", "(a := 1)", "def f(a, /): pass", "type A = B", "t''":
    show(source, feature_version=(3, 4))
