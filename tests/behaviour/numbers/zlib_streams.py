import zlib

text = b"".join(b"%d bottles " % n for n in range(9000))
print(zlib.crc32(text), zlib.adler32(text, -1), zlib.decompress(bytes.fromhex("789c4b4c4a0600024d0127")))
for wbits in 15, -9, 31:
    compressor, decompressor = zlib.compressobj(wbits=wbits), zlib.decompressobj(wbits)
    packed = compressor.compress(text) + compressor.flush()
    start = decompressor.decompress(packed + b"more", 10)
    print(start, start + decompressor.flush() == text, decompressor.eof, decompressor.unused_data)
for damaged in zlib.compress(text)[:-1], b"nonsense":
    try:
        zlib.decompress(damaged)
    except zlib.error as error:
        print(error)
