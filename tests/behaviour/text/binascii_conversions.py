import binascii


def show(function, *args, **keywords):
    try:
        print(ascii(function(*args, **keywords)))
    except Exception as error:
        print(type(error).__name__, ascii(str(error)))


for data in [b"", b"a", b"ab", b"abc \n=\xff" * 5]:
    for name in ["base64", "hex", "uu", "qp"]:
        line = getattr(binascii, "b2a_" + name)(data)
        print(line, getattr(binascii, "a2b_" + name)(line) == data)
    print(binascii.crc32(data, 7), binascii.crc_hqx(data, 7))
for digits in ["YQ", "Y", "YQ==YQ==", "Y Q==", "=YQ=="]:
    show(binascii.a2b_base64, digits)
    show(binascii.a2b_base64, digits, strict_mode=True)
