import operator as o

# Both sides of the limits of an immediate, of 64 bits and of 128 bits.
values = [0, 1, -7, 2**61 - 1, 2**61, -(2**61) - 1, 2**63, -(2**63), 2**64 + 5, -(2**127), 3**90]
for op in o.add, o.sub, o.mul, o.floordiv, o.mod, o.and_, o.or_, o.xor, o.truediv, o.lt, o.eq:
    print(op.__name__, [hash(tuple(op(a, b) for b in values if b)) % 9973 for a in values])
for op in o.lshift, o.rshift, o.pow:
    print(op.__name__, [hash(tuple(op(a, b) for b in (0, 1, 2, 63, 64, 200))) % 9973 for a in values])
print([(-a, ~a, hash(a)) for a in values[3:8]])
print(pow(3, 10**30, -(10**20 + 39)), pow(38, -1, 97), round(25, -1), round(-(10**20) - 500, -3))
print(2**53 + 1 == float(2**53), 2**53 + 1 > float(2**53), 10**400 < float("inf"), 1 / 10**323)
long = 7**400
for a in 5 * long - 1, 5 * long, 5 * long + 1, 5 * long + long // 3, long // 2:
    print([(x // y, hash(x % y)) for x in (a, -a) for y in (long, -long)])
