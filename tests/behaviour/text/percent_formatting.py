def show(function, *args, **keywords):
    try:
        print(ascii(function(*args, **keywords)))
    except Exception as error:
        print(type(error).__name__, ascii(str(error)))


for template, values in [
    ("%5s|%-5s|%.2s|%r|%a", ("é", "b", "éèê", "é", "é")),
    ("%05d|%+d|% d|%#x|%#o|%.3d|%*d", (-42, 1, 1, 255, 8, 5, -4, 7)),
    ("%f|%.2e|%g|%010.3f|%d", (1.5, 12345.678, 1e-5, -2.5, 3.9)),
    ("%(a)s %(b(c))d%%", {"a": 1, "b(c)": 2}),
    ("%c%c", ("é", 0x20AC)),
    ("%s %s", 1),
    ("%s", (1, 2)),
    ("é%y", 1),
    ("%x", 1.5),
    ("%(a)s", 1),
    ("%", ()),
]:
    show(template.__mod__, values)
show(b"%b|%5s|%c|%d|%r".__mod__, (b"a", memoryview(b"abc")[::2], 65, 3, "é"))
show(b"%s".__mod__, "text")
