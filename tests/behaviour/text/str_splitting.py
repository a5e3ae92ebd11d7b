for text in ["", " a b  c ", "a\x1cb\x85c\u2028d\r\ne\n", "\u3000é ü\xa0", ",a,,b,"]:
    print(ascii([text.split(), text.split(None, 1), text.rsplit(None, 1), text.split(","), text.rsplit(",", 2)]))
    print(ascii([text.splitlines(), text.splitlines(True), text.partition(","), text.rpartition(" ")]))
    print(ascii([text.strip(), text.lstrip(), text.rstrip(), text.strip("\u3000é,")]))
    data = text.encode()
    print([data.split(), data.splitlines(), bytearray(data).rsplit(b",", 1), data.strip()])
