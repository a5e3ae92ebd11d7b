import operator
from functools import Placeholder, cmp_to_key, partial, reduce


def show(*args, **keywords):
    return args, keywords


nested = partial(partial(show, Placeholder, 2, a=1), Placeholder, 3, b=2)
print(nested(1, 4, a=0), nested.func is show, nested.args, partial(max, 1, key=abs))
print(reduce(operator.mul, range(1, 6)), sorted("bca", key=cmp_to_key(lambda a, b: ord(b) - ord(a))))
print(
    operator.itemgetter(1, 0)("ab"), operator.attrgetter("real.imag")(3), operator.methodcaller("split", sep="b")("abc")
)
print(operator.methodcaller("f", 1, a=2), operator.indexOf("abb", "b"), operator.countOf("abb", "b"))
