"""A map is a buffer for memoryview, struct, re and readinto, and cannot go or move while one is exported."""

import io
import mmap
import os
import re
import struct
import threading


def attempt(action):
    try:
        return action()
    except Exception as error:
        return f"{type(error).__name__}: {error}"


memory = mmap.mmap(-1, 32, flags=mmap.MAP_PRIVATE)
struct.pack_into("<I", memory, 4, 0x64636261)
print(struct.unpack_from("<H", memory, 5), io.BytesIO(b"xy").readinto(memory), memory[:8])
print([found.group() for found in re.finditer(rb"[a-z]+", memory)], re.search(rb"b(c)", memory).groups())
with memoryview(memory) as view:
    view[8:16:2] = b"1234"
    with view.cast("I") as words:
        words[7] = 0x01010101
    print(bytes(view[14:7:-2]), memory[-5:], view.obj is memory, view.readonly)
    print(attempt(memory.close), attempt(lambda: memory.resize(64)), sep="\n")
memory.resize(100_000)
memory[70_000:70_003] = b"far"
print(memory.find(b"far"), memory.rfind(b"abcd"), memory.find(b"far", 0, 70_002), memory.find(b"", 5), next(iter(memory)))
memory.close()
print(attempt(lambda: memoryview(memory)), memory)

fixed = mmap.mmap(-1, 4, access=mmap.ACCESS_READ)
print(memoryview(fixed).readonly, attempt(lambda: fixed.write(b"a")))

shared = mmap.mmap(-1, 8)
view = memoryview(shared)
if (child := os.fork()) == 0:
    shared.write(b"child")
    os._exit(0)
os.waitpid(child, 0)
print(bytes(view))


def use(memory, seen):
    try:
        while True:
            memory[:4] = b"abcd"
            seen.add(memory[:4] + memory[8000:8001].strip(b"\0"))
            memory.find(b"z")
    except ValueError as error:
        seen.add(str(error).encode())


memory, seen = mmap.mmap(-1, 4096, flags=mmap.MAP_PRIVATE), set()
threads = [threading.Thread(target=use, args=(memory, seen)) for _ in range(2)]
for thread in threads:
    thread.start()
for size in [4096, 1 << 20] * 100:
    memory.resize(size)
memory.close()
for thread in threads:
    thread.join()
print(seen - {b"abcd"})
