import hashlib

for name in sorted(hashlib.algorithms_guaranteed):
    first = hashlib.new(name, b"a" * 3000)
    second = first.copy()
    second.update(b"b")
    length = [] if first.digest_size else [8]
    print(first.name, first.block_size, first.hexdigest(*length)[:16], second.hexdigest(*length)[:16])
print(hashlib.blake2s(b"x", digest_size=9, key=b"k", salt=b"s", fanout=2, depth=3, last_node=True).hexdigest())
