"""A double just above or below the middle of two halves goes to the nearer one, and the middle to the even one."""
import math
import struct

halves = struct.unpack("<31744e", struct.pack("<31744H", *range(0x7C00)))
for name, nudge in [("below", -math.inf), ("middle", None), ("above", math.inf)]:
    middles = [(low + high) / 2 for low, high in zip(halves, halves[1:])]
    values = middles if nudge is None else [math.nextafter(value, nudge) for value in middles]
    bits = struct.unpack("<31743H", struct.pack("<31743e", *values))
    print(name, sum(found - low for low, found in enumerate(bits)), bits[:4], bits[-2:])
