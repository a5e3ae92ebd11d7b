"""Names that a formula gives, and named sequences, which only `lookup` knows."""
import unicodedata

for name in "tangut ideograph-187F7", "TANGUT IDEOGRAPH-187F8", "TANGUT IDEOGRAPH-017000", "KEYCAP DIGIT ONE", "LINE FEED":
    for find in unicodedata.lookup, lambda name: eval(f"'\\N{{{name}}}'"), lambda name: f"\\N{{{name}}}".encode().decode("unicode_escape"):
        try:
            print(ascii(find(name)), end=" ")
        except (KeyError, SyntaxError, UnicodeError) as error:
            print(type(error).__name__, end=" ")
    print()
print(unicodedata.name("\U00018d00", None), iter([]).__next__.__doc__, int.__rsub__.__doc__)
