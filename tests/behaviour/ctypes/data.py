"""Instances, their memory, and buffers."""

import gc
import mmap
import pickle
import re
import struct
from ctypes import *


class Point(Structure):
    _fields_ = [("x", c_int), ("y", c_double)]


class Header(BigEndianStructure):
    _fields_ = [("version", c_ubyte, 4), ("delta", c_byte, 4), ("length", c_ushort), ("tag", c_char * 4)]


class Either(Union):
    _anonymous_ = ["point"]
    _fields_ = [("point", Point), ("raw", c_ubyte * 16)]


class Node(Structure):
    pass


Node._fields_ = [("name", c_char_p), ("next", POINTER(Node))]

header = Header(4, -2, 258, b"ab")
print(bytes(header), header.delta, Header.delta, Either(x=258).raw[:2])
point = pickle.loads(pickle.dumps(Point(1, 2.5)))
print(point.x, point.y)
view = memoryview((Point * 2 * 3)())
print(view.format, view.shape, view.strides, view.nbytes)
print(memoryview((c_short * 2)(1, 2)) == memoryview(struct.pack("2i", 1, 2)).cast("i"), view == view)

chain = Node(b"first" * 2, pointer(Node(b"second" * 2)))
gc.collect()
print(chain.name, chain.next[0].name, bool(chain.next.contents.next), sorted(chain._objects))

# Memory that C knows stays where it is, whoever reads or writes it meanwhile.
memory = bytearray(b"abcdefgh")
shared = (c_char * 8).from_buffer(memory)
scanner = re.finditer(b".", memory)
memory[0] = ord("X")
memory[:] = memory[::-1]
shared[1] = b"Y"
print(memory, shared.raw)
try:
    memory.append(0)
except BufferError as error:
    print(error)
del shared, scanner
gc.collect()
memory.append(0)

mapping = mmap.mmap(-1, 16)
c_uint.from_buffer(mapping, 4).value = 0x01010101
print(mapping[:9])

numbers = (c_int * 2)(1, 2)
resize(numbers, 4000)
print(sizeof(numbers), cast(numbers, POINTER(c_int))[:3], len(bytes(numbers)))
window = memoryview_at(numbers, 8)
window[0] = 9
print(numbers[0], create_unicode_buffer("añ😀")[:], c_longdouble(0.1), c_wchar_p("wide").value)
