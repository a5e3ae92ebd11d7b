"""Every operation of decimal, on pseudo-random operands and contexts. Give a count and `-v` to see each case."""
import decimal
import random
import sys
import zlib
from decimal import Context, Decimal

COUNT = int(sys.argv[1]) if sys.argv[1:] else 150
UNARY = """abs exp ln log10 logb logical_invert minus next_minus next_plus normalize plus sqrt to_integral_exact
    to_integral_value to_eng_string to_sci_string number_class create_decimal""".split()
BINARY = """add subtract multiply divide divide_int divmod remainder remainder_near quantize compare compare_signal
    compare_total compare_total_mag max max_mag min min_mag next_toward logical_and logical_xor""".split()
ROUNDINGS = sorted(name for name in dir(decimal) if name.startswith("ROUND_"))
rng = random.Random(1)


def number():
    if rng.random() < 0.06:
        return Decimal(rng.choice("+-") + rng.choice(["inf", "nan", "snan12", "0", "0e-30", "0e30", "1", "1.00", "10"]))
    alphabet = rng.choice(["0123456789", "0123456789", "09", "01", "05", "9"])
    digits = "".join(rng.choices(alphabet, k=rng.choice([1, 2, 5, 9, 18, 19, 20, 28, 37, 38, 39, 55, 120])))
    exponent = rng.choice([0, 0, -2, -len(digits), 1 - len(digits), rng.randint(-45, 45), rng.randint(-400, 400)])
    return Decimal(f"{rng.choice('++-')}{digits}e{exponent}")


def context():
    limit = rng.choice([9, 99, 999999, 999999])
    precision = rng.choice([1, 3, 9, 19, 28, 36, 37, 38, 39, 70])
    return Context(precision, rng.choice(ROUNDINGS), -limit, limit, rng.randint(0, 1), rng.random() < 0.2, [], [])


def small():
    return Decimal(rng.randint(-40, 40))


def specification():
    parts = ["", "", "*^", "=", "0"], ["", "+", " "], ["", "z"], ["", "25"], ["", ","], ["", ".0", ".3", ".20"], "eEfgG%"
    align, sign, z, *rest = map(rng.choice, parts)
    return "".join([sign, z, align, *rest] if align == "0" else [align, sign, z, *rest])


def formatted(within, value, how):
    with decimal.localcontext(within):
        return format(value, how)


def converted(within, value):
    return value.is_finite() and (hash(value), float(value), round(value), value.as_integer_ratio(), value.as_tuple())


CASES = [(getattr(Context, name), number) for name in UNARY] + [(getattr(Context, name), number, number) for name in BINARY]
CASES += [(getattr(Context, name), number, small) for name in ("shift", "rotate", "scaleb")]
CASES += [(Context.fma, number, number, number), (Context.power, number, small, number), (formatted, number, specification), (converted, number)]
if "--powers" in sys.argv:  # CPython's are not always correctly rounded.
    CASES = [(Context.power, number, small), (Context.power, number, number)]
for operation, *makers in CASES:
    checksum = 0
    for _ in range(COUNT):
        within, operands = context(), [make() for make in makers]
        line = f"{operation.__name__} {operands} -> {operation(within, *operands)} {within}"
        checksum = zlib.crc32(line.encode(), checksum)
        if "-v" in sys.argv:
            print(line)
    print(operation.__name__, checksum)
