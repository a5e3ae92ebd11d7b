"""Arguments that do not fit a built-in are refused in CPython's words, which depend on the kind of function."""
import collections
import itertools
import math
import operator
import re


def plain(first, /, colour, *, width=0): ...


class Folded(str):
    __hash__ = lambda self: hash(self.lower())
    __eq__ = lambda self, other: self.lower() == other.lower()


for source in """
(1).__add__(); (1).__abs__(1); (1).__add__(x=1); (1).__pow__(); [].__setitem__(1); b''.upper(1); bytearray().upper(1)
float.fromhex(); True.bit_length(1); collections.deque().append(); math.atan2(x=1); operator.neg(); len(x=1)
'a'.splitlines(1, 2); 'a'.split(sepp=1); 'a'.split('a', sep=1); 'a'.replace(); (1).to_bytes(1, 'big', 1); int(1, 2, 3)
math.isclose('a'); math.prod(start=1); itertools.batched(zz=1); max(key=1); sorted([], Key=1); sum([], 1, 2)
plain(1, color=2); plain(1, 2, Width=3); plain(1, 2, firs=3); plain(1, 2, unrelated=3)
[].__mul__('a'); [].__imul__(None); ().__add__([]); [] * []; collections.deque() * 'a'; 1.5 * (); operator.concat(range(1), 1)
operator.delitem('a', 0); operator.delitem('a', 'a'); list(re.match('a', 'a')); getattr([], Folded('COPY'))()
""".strip().replace("\n", "; ").split("; "):
    try:
        print(source, "=>", eval(source))
    except TypeError as error:
        print(source, "=>", error)
