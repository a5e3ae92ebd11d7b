"""What serializers and coverage tools learn from `dis`, and the code that they put together."""
import ast
import dis
import inspect
import types
import warnings


def sample(items):
    global gone
    import os.path
    from json import loads

    del gone, items.spare
    for item in items:
        if item is not None and item in seen:
            os.remove(item)
    return loads


code = sample.__code__
instructions = list(dis.get_instructions(sample))
for name in "IMPORT_NAME", "IMPORT_FROM", "DELETE_GLOBAL", "DELETE_ATTR", "LOAD_ATTR", "CONTAINS_OP":
    print(name, [each.argval for each in instructions if each.opcode == dis.opmap[name]])
print(sorted(code.co_names), sorted(inspect.getclosurevars(sample).unbound))
positions = list(code.co_positions())
print(len(positions) * 2 == len(code.co_code) == list(code.co_lines())[-1][1])
branches = {tuple(positions[offset // 2][0] - code.co_firstlineno for offset in branch[:2]) for branch in code.co_branches()}
print(sorted(source for source, _ in branches)[0], len(list(code.co_branches())))

with warnings.catch_warnings(action="ignore"):
    steps = compile("a\n" + "\n" * 300 + "b", "", "exec").co_lnotab[1::2]
print(list(steps))

plain = (lambda a: a).__code__
marked = types.FunctionType(plain.replace(co_flags=plain.co_flags | inspect.CO_COROUTINE), {})
print(inspect.iscoroutinefunction(marked), marked.__code__.co_flags == plain.co_flags | inspect.CO_COROUTINE)
wider = plain.replace(co_varnames=("a", "b"), co_nlocals=2)
print(wider.co_varnames, types.FunctionType(wider, {})(3), list(plain.replace(co_linetable=b"").co_lines()))
try:
    types.FunctionType(plain.replace(co_code=b"\x7f\0"), {})(1)
except SystemError as error:
    print("unknown opcode 127" in str(error))


def passes_on():
    try:
        1 / 0
    finally:
        pass


try:
    passes_on()
except ZeroDivisionError as error:
    entry = error.__traceback__.tb_next
    print(entry.tb_lineno, entry.tb_frame.f_lineno)
print(ast.dump(ast.parse("'%5s%%%-.2r' % (a, b)", optimize=1).body[0].value))
