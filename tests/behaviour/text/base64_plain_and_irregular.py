"""Base64 that is plain takes a fast way, and must give what the rules for the rest would."""

import binascii
import hashlib
import itertools


def decode(text, strict):
    try:
        return binascii.a2b_base64(text, strict_mode=strict)
    except binascii.Error as error:
        return str(error)


for text in b"", b"QQ==", b"QR==", b"QQ==\n", b"QU\r\nJD \n", b"====", b"Q===", b"QQ==QQ==", b"QUJD====", b"QU-D", b"\n":
    print(text, decode(text, False), decode(text, True))
texts = [bytes(letters) for size in range(7) for letters in itertools.product(b"Q/=\n", repeat=size)]
for prefix in b"", b"QUJD" * 20:
    results = [decode(prefix + text, strict) for text in texts for strict in (False, True)]
    print(hashlib.md5(repr(results).encode()).hexdigest())
lines = [binascii.b2a_base64(bytes(range(255, 255 - size, -1)), newline=size % 2) for size in range(200)]
print(hashlib.md5(b"|".join(lines + [binascii.a2b_base64(line) for line in lines])).hexdigest())
