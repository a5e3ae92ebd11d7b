def f(a, b=2, *c, **d):
    return a + b
print(f(1), f(1, 3), f(1, b=5))
class P:
    k = 3
    def __init__(self, x):
        self.x = x
    def m(self, y):
        return self.x + y + self.k
t = 0
for i in range(10):
    t += P(i).m(1)
print(t)
def g(n):
    for i in range(n):
        try:
            yield i
        finally:
            pass
print([x * 2 for x in g(4)], list(g(3)))
def outer():
    v = 1
    def inner():
        nonlocal v
        v += 1
        return v
    return inner
h = outer(); h(); print(h())
a, (b, *c) = 1, [2, 3, 4]
print(a, b, c)
async def fib(n):
    if n <= 1: return n
    return await fib(n - 1) + await fib(n - 2)
try:
    fib(10).send(None)
except StopIteration as e:
    print(e.value)
class W:
    def __enter__(self): print("in"); return 1
    def __exit__(self, *a): print("out"); return True
with W() as w:
    raise ValueError("x")
def r(): r()
try: r()
except RecursionError as e: print(e)
