"""Damage, false lengths and depth give an error or a value: no crash, and no memory for data that is not there.

CPython reserves what a length or an index claims, so the output is written from the format.
"""
import io
import pickle

whole = pickle.dumps([1, 2.5, "text", b"bytes", (None, True), {"key": {3}}, 2**70], 5)
errors = set()
for end in range(len(whole)):
    for load in (pickle.loads, lambda data: pickle.load(io.BytesIO(data))):
        try:
            print("opened", load(whole[:end]))
        except Exception as error:
            errors.add(type(error).__name__)
print(sorted(errors))

for opcode in b"\x8d\x8e\x95\x96":
    try:
        pickle.load(io.BufferedReader(io.BytesIO(bytes([opcode]) + (1 << 60).to_bytes(8, "little") + b"abc")))
    except pickle.UnpicklingError as error:
        print(error)
print(pickle.loads(b"K\x07r\xff\xff\xff\xff0j\xff\xff\xff\xff."))

deep = pickle.loads(b"]" * 200_000 + b"a" * 199_999 + b".")
try:
    pickle.dumps(deep)
except RecursionError:
    print("RecursionError")
