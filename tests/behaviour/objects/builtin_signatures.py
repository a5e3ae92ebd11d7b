"""Built-ins tell their parameters, even those that unpack their own arguments."""
import functools
import inspect
import itertools
import operator

for built_in in (map, filter, list, tuple, set, frozenset, bool, float, enumerate, reversed, classmethod, itertools.chain,
                 itertools.cycle, itertools.starmap, functools.partial, operator.itemgetter):
    print(built_in.__name__, inspect.signature(built_in))
for built_in in (print, open, sum):
    print(built_in.__name__, *inspect.signature(built_in).parameters)
