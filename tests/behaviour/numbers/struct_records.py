import struct

for layout, values in (
    ("<bH2xq?", (-1, 65535, -(2**63), "yes")),
    ("bQc3s4p", (1, 2**64 - 1, b"c", b"long", b"pascal")),
    (">efdD", (65504, 0.1, -0.0, 1 - 2j)),
    ("B", (256,)),
    ("<e", (65520.0,)),
    ("2", ()),
    ("9" * 20 + "i", ()),
):
    try:
        record = struct.pack(layout, *values)
        print(record.hex(), struct.unpack(layout, record))
    except (struct.error, OverflowError) as error:
        print(repr(error))
print(list(struct.iter_unpack("<h", b"\1\0\2\0")), struct.unpack_from("<h", b"abc", -2))
