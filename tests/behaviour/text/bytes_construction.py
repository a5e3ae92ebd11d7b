def show(function, *args, **keywords):
    try:
        print(ascii(function(*args, **keywords)))
    except Exception as error:
        print(type(error).__name__, ascii(str(error)))


for kind in (bytes, bytearray):
    for args in [(), (3,), (-1,), ([1, 255],), ([256],), ("é", "utf-8"), ("é",), (1.5,), (memoryview(b"abcd")[::2],)]:
        show(kind, *args)
    for digits in ["0a FF", "0", "0g"]:
        show(kind.fromhex, digits)
    print(repr(kind(b"'\x00\\\n")), kind(b"abcde").hex(":", 2), kind(b"abcde").hex(" ", -2))
