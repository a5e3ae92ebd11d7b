for convert, texts in (
    (int, [" -1_0 ", "1__0", "_1", "", "١٢٣", b"12", "1\0", "9223372036854775808"]),
    (lambda text: int(text, 0), ["0x_ff", "0b2", "010", "0_0", "-0o17"]),
    (float, ["1_0.5e1_0", "1._5", "-Infinity", ".", "1e", "\u20031.5", bytearray(b"2.5"), "1e400"]),
    (float.fromhex, ["0x1.8p1", "-.1p-1070", "1.00000000000008000001", "1p1024", "0x"]),
    (complex, ["1e+2-j", "( 1+2J )", "j", "1 + 2j", "infj", "1_0j", "1+-2j"]),
):
    for text in texts:
        try:
            print(repr(convert(text)))
        except (ValueError, OverflowError) as error:
            print(repr(error))
