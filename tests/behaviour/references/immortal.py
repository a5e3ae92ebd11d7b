"""The values are those that free-threaded CPython documents."""
import sys

singletons = [None, True, False, ..., NotImplemented, "", b"", ()]
others = [-5, 256, chr(97), chr(255), bytes([97]), int, dict, "__name__", sys.intern("".join(["a b", "c"]))]
print([each for each in singletons + others if not sys._is_immortal(each) or sys.getrefcount(each) != 3221225472])
print([sys._is_immortal(each) for each in ([], "".join(["a b", "d"]), object())], sys._is_gil_enabled())
