"""Integers that are converted half by half keep every digit, runs of zeros at the seams included."""
import sys

sys.set_int_max_str_digits(0)
for digits in 4000, 4001, 8000, 8001, 140_000:
    power = 10**digits
    text = "7" + "0" * (digits - 1) + "3"
    print(digits, str(-7 * power - 3) == "-" + text, int(text) == 7 * power + 3, str(power - 1) == "9" * digits)
print(int("z" * 9000, 36) == 36**9000 - 1, int("1_0" * 3000, 3) % 1_000_003, int("F" * 5000, 16) == 16**5000 - 1)
