"""Each format reads what CPython wrote, keeps to max_length, leaves what follows a stream, and refuses damage."""

import bz2
import lzma
from compression import zstd

text = b"".join(b"%d bottles of beer on the wall\n" % count for count in range(3000))
for module, decompressor, stored in [
    (bz2, bz2.BZ2Decompressor, "425a6839314159265359841c11e8000002018006009c00200021800c014d6ee2ee48a70a121083823d00"),
    (lzma, lzma.LZMADecompressor, "fd377a585a000004e6d6b4460200210116000000742fe5a301000573746f72656400000078f03dfb6c94e68d00011e06c12fa41d1fb6f37d010000000004595a"),
    (zstd, zstd.ZstdDecompressor, "28b52ffd200631000073746f726564"),
]:
    packed, stream = module.compress(text), decompressor()
    pieces = [stream.decompress(packed[:-9], 0), stream.decompress(packed[-9:] + b"rest", 1000)]
    while not stream.eof:
        assert not stream.needs_input
        pieces.append(stream.decompress(b"", 40_000))
    print(module.decompress(bytes.fromhex(stored)), list(map(len, pieces)), b"".join(pieces) == text, stream.unused_data)
    for action in lambda: stream.decompress(b"x"), lambda: module.decompress(b"nonsense" * 9), lambda: module.decompress(packed[:-1]):
        try:
            action()
        except Exception as error:
            print(" ", type(error).__name__, error)

chain = [{"id": lzma.FILTER_DELTA, "dist": 2}, {"id": lzma.FILTER_X86}, {"id": lzma.FILTER_LZMA2, "preset": 1, "lc": 2}]
print(lzma.decompress(lzma.compress(text, lzma.FORMAT_RAW, filters=chain), lzma.FORMAT_RAW, filters=chain) == text)
print(lzma._decode_filter_properties(lzma.FILTER_DELTA, lzma._encode_filter_properties(chain[0])))

dictionary, sample = zstd.train_dict(text.splitlines()[:400], 1000), b"77777 bottles of beer on the wall"
for way in dictionary, dictionary.as_digested_dict, dictionary.as_prefix:
    packed = zstd.compress(sample, zstd_dict=way)
    print(len(packed) < len(zstd.compress(sample)), zstd.decompress(packed, way) == sample)
print(zstd.get_frame_info(zstd.compress(text, options={zstd.CompressionParameter.nb_workers: 2})).decompressed_size)
