import marshal

data = [None, True, -(2**70), 2**31, 1.5, 2j, "é\ud800", b"x", (1, [2]), {3: {4}}, frozenset([5]), ...]
print(marshal.dumps(data, 2).hex())
print(all(marshal.loads(marshal.dumps(data, version)) == data for version in range(6)))
# Written by CPython 3.14: a list that holds itself.
loop = marshal.loads(b"\xdb\x01\x00\x00\x00r\x00\x00\x00\x00")
print(loop[0] is loop)
print(eval(marshal.loads(marshal.dumps(compile("(lambda x: x * 2)(21)", "file", "eval")))))
for bad in [b"", b"[\xff\xff\xff\x7f", b"r\x00\x00\x00\x00", b"?", b"[\x01\x00\x00\x00" * 5000]:
    try:
        marshal.loads(bad)
    except (EOFError, ValueError) as error:
        print(type(error).__name__, error)
