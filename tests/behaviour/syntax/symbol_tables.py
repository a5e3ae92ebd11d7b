"""Each scope has CPython's table: its kind, line, names in order, and what is known of each."""
import _symtable
import symtable

SOURCE = """
import a.b
x: int = 1
def f[T: int = str](a: T = 1, *b, c=2, **d) -> r:
    y: q
    global g
    try: g = 1
    except E as e: del y
    return [lambda: x for x in a if (z := x)], (w := i for i in b), super()
class C[U](B):
    v: int
    if v: w: U
    type A = v
    def m(self): __class__; __p
def outer(v):
    class K:
        v = 1
        def m(self):
            nonlocal v
"""


def show(table, depth=0):
    flags = {name: (hex(bits & 0xFFF), bits >> _symtable.SCOPE_OFF) for name, bits in table.symbols.items()}
    print(" " * depth, table.name, table.type, table.lineno, table.nested, table.varnames, flags)
    for child in table.children:
        show(child, depth + 2)


show(_symtable.symtable(SOURCE, "sample.py", "exec"))
show(_symtable.symtable(b"from __future__ import annotations\ndef f(a: A): b: B", b"sample.py", "exec"))
function = symtable.symtable("lambda a: a + b", "sample.py", "eval").get_children()[0]
print(function.get_parameters(), function.get_globals(), function.lookup("a"))
for arguments in ("def f(x): global x", "sample.py", "exec"), ("x", "sample.py", "run"), (1, "sample.py", "exec"):
    try:
        symtable.symtable(*arguments)
    except (SyntaxError, ValueError, TypeError) as error:
        print(type(error).__name__, error)
