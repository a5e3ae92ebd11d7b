"""A call site that has seen a function of one float meets other arguments and other functions."""

import math
from fractions import Fraction


class Holder:
    function = math.sqrt


def outcome(call, *args):
    try:
        return call(*args)
    except (ValueError, OverflowError, TypeError) as error:
        return type(error).__name__


arguments = [4.0, 9, 2.25, -1.0, math.inf, math.nan, 1e300, 10**400, Fraction(1, 4), "1", -0.0, 1000, True]
for function in math.sqrt, math.exp, abs, math.sqrt:
    Holder.function = function
    for call in (lambda x: function(x)), (lambda x: Holder.function(x)):
        print([outcome(call, argument) for argument in arguments if function is not abs or argument != 10**400])
