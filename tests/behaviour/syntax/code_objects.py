import marshal
import types


def outer(a, b=1, *c, d):
    "Doc."
    squares = [a * a for a in c]
    return lambda: (b, squares, 1000)


code = outer.__code__
print(code.co_argcount, code.co_kwonlyargcount, code.co_varnames[:4], code.co_cellvars, code.co_consts[0])
print(code.replace() == code, marshal.loads(marshal.dumps(code)) == code, code.replace(co_name="other") == code)
moved = code.replace(co_firstlineno=105)
print(max(line for _, _, line in moved.co_lines() if line))

inner = outer(0, 2, 3, d=0)
constants = tuple([] if each == 1000 else each for each in inner.__code__.co_consts)
print(types.FunctionType(inner.__code__.replace(co_consts=constants), {}, closure=inner.__closure__)())
