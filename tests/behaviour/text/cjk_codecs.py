"""The CJK codecs, on a stride of all characters and on noise. Give a stride of 1 for every character."""
import codecs
import io
import random
import sys
import zlib

STRIDE = int(sys.argv[1]) if sys.argv[1:] else 41
NAMES = """gb2312 gbk gb18030 hz big5 cp950 big5hkscs euc_kr cp949 johab euc_jp euc_jis_2004 euc_jisx0213 shift_jis cp932
    shift_jis_2004 shift_jisx0213 iso2022_kr iso2022_jp iso2022_jp_1 iso2022_jp_2 iso2022_jp_ext iso2022_jp_2004 iso2022_jp_3""".split()
MARKUP = b"\x1b \x1b$ \x1b( \x1b$B \x1b$@ \x1b(B \x1b(J \x1b(I \x1b$A \x1b$)C \x1b$(C \x1b$(D \x1b$(O \x1b$(P \x1b$(Q \x1b.A \x1b.F \x1bN \x1b&@ \x0e \x0f \n ~ ~{ ~} 0 \x8f \x8e \xa4\xd4 \xa4\xb6".split(b" ")
COMBINING = "か\u309aæ\u0300ê\u0304˩˥a\0~\\¥똠"
text = "".join(map(chr, range(0, 0x30000, STRIDE)))
rng = random.Random(1)
noises = [b"".join(rng.choice([rng.choice(MARKUP), rng.randbytes(2), bytes(rng.choices(range(33, 127), k=2))]) for _ in range(6)) for _ in range(4000 // STRIDE)]
words = ["".join(rng.choices(COMBINING, k=4)) for _ in noises]


def outcome(convert, *args):
    try:
        return convert(*args)
    except UnicodeError as error:
        return error.start, error.end, error.reason


for name in NAMES:
    data = text.encode(name, "ignore")
    results = [data, data.decode(name, "replace"), codecs.getreader(name)(io.BytesIO(data[:999]), "replace").read(501)]
    for noise, word in zip(noises, words):
        decoder, encoder = codecs.getincrementaldecoder(name)("replace"), codecs.getincrementalencoder(name)("xmlcharrefreplace")
        results += noise, outcome(noise.decode, name), noise.decode(name, "backslashreplace"), word, outcome(word.encode, name)
        results += [(outcome(decoder.decode, noise[at : at + 3]), decoder.getstate()) for at in range(0, len(noise), 3)]
        results += [(encoder.encode(character), encoder.getstate()) for character in word] + [encoder.encode("", True)]
    print(name, zlib.crc32(ascii(results).encode()))
    if "-v" in sys.argv:
        print(*(f"{name} {result!a}" for result in results), sep="\n")
