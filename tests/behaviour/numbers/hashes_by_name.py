"""OpenSSL's spellings of hashes, HMAC on each, and keys from passwords."""

import _hmac
import hashlib
import hmac


def attempt(action, *args, **options):
    try:
        return action(*args, **options).hex()
    except (TypeError, ValueError, OverflowError) as error:
        return next(kind.__name__ for kind in (TypeError, ValueError, OverflowError) if isinstance(error, kind))


for name in "sha-256", "SHA3-256", "Md5", "sha512_256", "SHA2-512/224", "RMD160", "sm3", "blake2b512", "blake2s", "SHAKE128":
    digest = hashlib.new(name, b"abc")
    print(digest.name, digest.block_size, digest.hexdigest(*[8][digest.digest_size :])[:16])
    if digest.digest_size:
        mac = hmac.new(b"k" * 200, b"a", name)
        twin = mac.copy()
        twin.update(b"b")
        print(" ", mac.name, mac.hexdigest()[:16], twin.digest() == hmac.digest(b"k" * 200, b"ab", name))
        print(" ", attempt(hashlib.pbkdf2_hmac, name, b"password", b"salt", 3, 70)[-16:])
print(hmac.digest(b"k", b"m", hashlib.sha1) == _hmac.compute_sha1(b"k", b"m"), type(hashlib.md5()))
print([attempt(hashlib.pbkdf2_hmac, name, b"", b"", rounds) for name, rounds in [("none", 1), ("md5", 0), ("md5", 2**31)]])
print(attempt(hashlib.scrypt, b"password", salt=b"NaCl", n=16, r=2, p=2, dklen=12))
for n, r, p in (3, 1, 1), (2**16, 1, 1), (2**15, 8, 1), (2, 2**16, 2**16), (2**63, 2**20, 1), (2, 0, 1):
    print(n, r, p, attempt(hashlib.scrypt, b"", salt=b"", n=n, r=r, p=p))
print([hmac.compare_digest(b"abc", other) for other in (b"abc", b"abd", b"ab", b"", bytearray(b"abc"))])
