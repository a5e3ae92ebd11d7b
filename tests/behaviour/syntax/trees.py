import ast

SOURCE = """
@decorate
async def f[T](a, /, b=1, *c: int, d, **e):
    if a: return f'{a!r:>{b}} é'
    elif b: del c[1:2], d.e
    match a:
        case {1: [x, *_]} | C(y=x): print(x for x in a)
"""
tree = ast.parse(SOURCE)
print(ast.dump(tree, include_attributes=True))
print(compile(tree, "<test>", "exec") == compile(SOURCE, "<test>", "exec"))

built = ast.Expression(ast.BinOp(ast.Constant((1, -(2**70))), ast.Mult(), ast.Constant(2)))
print(eval(compile(ast.fix_missing_locations(built), "<test>", "eval")))
for broken in (ast.Name("x", ast.Store()), ast.BoolOp(ast.And(), []), ast.Constant([])):
    try:
        compile(ast.fix_missing_locations(ast.Expression(broken)), "<test>", "eval")
    except (TypeError, ValueError) as error:
        print(repr(error))
