import errno
import os
import pickle

for args in [(), ("text",), (errno.ENOENT, "gone"), (errno.EACCES, "no", "a"), (errno.EEXIST, "both", "a", None, "b")]:
    error = OSError(*args)
    print(repr(error), "|", error, "|", error.errno, error.strerror, error.filename, error.filename2)
    print(pickle.loads(pickle.dumps(error)))

print(BlockingIOError(errno.EAGAIN, "later", 7).characters_written, hasattr(OSError(), "characters_written"))


class Late(OSError):
    def __init__(self, path):
        super().__init__(errno.ENOENT, "missing", path)


print(type(Late("p")).__name__, Late("p"))
try:
    os.rename("/no/such/source", b"/no/such/target")
except FileNotFoundError as error:
    print(error)
