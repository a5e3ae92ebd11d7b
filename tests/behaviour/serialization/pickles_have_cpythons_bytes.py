"""Every protocol writes what CPython writes, to bytes and to a file, and reads it back."""
import collections
import datetime
import io
import pickle
import zlib


class Plain:
    def __eq__(self, other):
        return vars(self) == vars(other)

    class Inner:
        pass


class Slotted:
    __slots__ = ("a",)

    def __eq__(self, other):
        return self.a == other.a

    def __getstate__(self):
        return None, {"a": self.a}


class Keyed(int):
    def __getnewargs_ex__(self):
        return ("ff",), {"base": 16}


plain, slotted, shared = Plain(), Slotted(), ["shared"]
plain.z, plain.a, slotted.a = 1, shared, 2
edges = [sign * (2**bits + step) for bits in (0, 7, 8, 15, 16, 31, 39, 61, 63, 64, 2047) for step in (-1, 0) for sign in (1, -1)]
CASES = {
    "numbers": [None, True, False, 1.5, -0.0, 1e300, float("inf"), 2j, *edges],
    "text": ["", "a", "\\\0\n\x1a\xe9\u1234\U0001f600\ud800", "x" * 256, b"", b"\xff", b"y" * 256, bytearray(), bytearray(b"z")],
    "tuples": [(), (1,), (1, 2), (1, 2, 3), (1, 2, 3, 4), (shared, shared)],
    "batches": [kind(range(size)) for size in (0, 1, 2, 1000, 1001) for kind in (list, dict.fromkeys, set, collections.deque)],
    "frames": [[str(number) * 20 for number in range(3000)], "s" * 70_000, b"b" * 70_000, 1],
    "objects": [plain, Plain(), slotted, Keyed(255), Plain.Inner, type(None), frozenset([1]), range(3)],
    "dates": [datetime.datetime(2020, 1, 2, 3, tzinfo=datetime.UTC, fold=1), datetime.time(1), datetime.timedelta(-1)],
}
for name, value in CASES.items():
    sums = []
    for protocol in range(6):
        data, file = pickle.dumps(value, protocol), io.BytesIO()
        pickle.dump(value, file, protocol)
        reader = io.BufferedReader(io.BytesIO(data + b"rest"), 64)
        assert file.getvalue() == data and pickle.loads(data) == pickle.load(reader) == value and reader.read() == b"rest"
        sums.append(f"{zlib.crc32(data):08x}")
    print(name, *sums)

loop = ([],)
loop[0].append(loop)
print([pickle.dumps(loop, protocol) for protocol in (0, 1, 2)])

buffers = []
data = pickle.dumps([pickle.PickleBuffer(b"ab"), pickle.PickleBuffer(bytearray(b"cd"))], 5, buffer_callback=buffers.append)
print(data, [(bytes(buffer), memoryview(buffer).readonly) for buffer in pickle.loads(data, buffers=buffers)])

try:
    pickle.dumps({"key": [0, (plain, (item for item in ()))]})
except TypeError as error:
    print(error, error.__notes__)
