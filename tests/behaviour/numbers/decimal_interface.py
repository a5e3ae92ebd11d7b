"""Contexts, signals, conversions and limits of decimal."""
import contextvars
import decimal
import numbers
import pickle
import threading
from decimal import Context, Decimal, getcontext, localcontext
from fractions import Fraction


def attempt(*calls):
    for call in calls:
        try:
            print(repr(call()))
        except Exception as error:
            print(type(error).__name__, error)


attempt(
    lambda: [Decimal(x) for x in (" 1_0.5\n", "٣.١", 0.1, -(10**40), True, (1, (1, 2), -3), (0, (), "n"))],
    lambda: Decimal("1 0"),
    lambda: Decimal("1e9999999999999999999"),
    lambda: Decimal(None),
    lambda: Decimal(0) / 0,
    lambda: 1 / Decimal(0),
    lambda: Decimal("1e999999") * 10,
    lambda: Decimal("1e30") % 7,
    lambda: Decimal(1) + 1.0,
    lambda: Decimal("nan") < 1,
    lambda: int(Decimal("inf")),
    lambda: [Decimal("0.5") == x for x in (0.5, Fraction(1, 2), 0.5 + 0j, "0.5")] + [Decimal("0.3") < Fraction(1, 3)],
    lambda: len({Decimal("2.50"), 2.5, Fraction(5, 2)}),
    lambda: [Decimal("1.05") ** 30, Decimal(2) ** -3, Decimal(4) ** Decimal("0.5"), 2 ** Decimal("0.5"), pow(Decimal(3), 100, 7)],
    lambda: [round(Decimal("2.675"), 2), round(Decimal("2.5")), f"{Decimal('-1234.5'):012,.2f}", isinstance(Decimal(1), numbers.Number)],
    getcontext,
    lambda: decimal.IEEEContext(64),
    lambda: Context(prec=0),
    lambda: Context(traps=[decimal.FloatOperation]).create_decimal(1.5),
    lambda: pickle.loads(pickle.dumps((Decimal("-1.50"), decimal.BasicContext, Decimal(7).as_tuple()))),
)

with localcontext(prec=decimal.MAX_PREC, Emax=decimal.MAX_EMAX):
    attempt(lambda: Decimal(1) / 64, lambda: Decimal("2.25").sqrt(), lambda: Decimal(1) / 3, lambda: Decimal(7) ** 9000 == 7**9000)


def third(precision=None):
    if precision:
        decimal.setcontext(Context(precision))
    print(Decimal(1) / 3)


with localcontext(prec=4):
    third()
    contextvars.copy_context().run(third, 2)
    contextvars.Context().run(third)
    (thread := threading.Thread(target=third, args=[6])).start()
    thread.join()
    third()
third()
