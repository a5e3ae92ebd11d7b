def show(function, *args, **keywords):
    try:
        print(ascii(function(*args, **keywords)))
    except Exception as error:
        print(type(error).__name__, ascii(str(error)))


for old, new, count in [("", "-", -1), ("", "é", 2), ("a", "b", -1), ("an", "", 1), ("é", "ee", -1), ("x", "y", -1)]:
    show("bananéa".replace, old, new, count)
for width in (-1, 4, 5):
    print(ascii(["é1".center(width, "€"), "é".ljust(width), "é".rjust(width), "-é".zfill(width)]))
show("é\tb\n\tc".expandtabs, 4)
show("abc".center, 5, "ab")
show("abcé".translate, str.maketrans("aé", "xy", "b"))
show("-".join, ["a", 1])
show(lambda: "ab" * (1 << 62))
