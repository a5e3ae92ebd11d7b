"""Level 1 still builds Huffman codes, zdict is read when it is needed, and streams can be copied."""

import zlib


def attempt(label, action):
    try:
        print(label, action())
    except (ValueError, zlib.error) as error:
        print(label, "failed:", error)


text = b"".join(b"%d bottles of beer on the wall\n" % count for count in range(300))
print("level 1 is near level 2:", len(zlib.compress(text, 1)) < 1.2 * len(zlib.compress(text, 2)))

packer = zlib.compressobj(zdict=b"abcdef")
packed = packer.compress(b"abcdefabc") + packer.flush()
dictionary = bytearray(b"xxxxxx")
unpacker = zlib.decompressobj(zdict=dictionary)
dictionary[:] = b"abcdef"
attempt("late dictionary", lambda: unpacker.decompress(packed))

unpacker = zlib.decompressobj()
unpacker.decompress(zlib.compress(text)[:-1] + b"\0", 10)
attempt("wrong checksum", unpacker.flush)

print(zlib.compress(text, 1)[:2].hex(), zlib.compress(text, 1, 31)[8], zlib.compress(text, 1, 9)[:2].hex())
packer = zlib.compressobj(1, zdict=b"beer")
print(packer.copy().flush()[:2].hex())
packer = zlib.compressobj()
start, other = packer.compress(text), packer.copy()
for stream, end in (packer, b"one"), (other, b"two"):
    packed = start + stream.compress(end) + stream.flush()
    unpacker = zlib.decompressobj().copy()
    head = unpacker.decompress(packed, 100)
    print(head + unpacker.copy().flush() == head + unpacker.flush() == text + end)
attempt("finished", packer.copy)
