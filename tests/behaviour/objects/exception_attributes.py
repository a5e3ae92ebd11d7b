def attempt(action):
    try:
        print(action())
    except Exception as error:
        print(type(error).__name__, error)


error = ImportError("gone", name="m", path="p")
print(error, error.msg, error.name, error.__reduce__(), repr(error))
print(StopIteration(1, 2).value, SystemExit(1, 2).code, SystemExit().code, KeyError("k"))
print(UnicodeEncodeError("ascii", "a\xe9", 1, 2, "no"), UnicodeDecodeError("utf-8", b"\xff\xfe", 0, 2, "no"))
print(UnicodeTranslateError("\u1234", 0, 1, "no"))
error.add_note("note")
print(error.__notes__)
try:
    error.absent
except AttributeError as caught:
    print(caught.name, caught.obj is error)
attempt(lambda: ValueError(key=1))
attempt(lambda: setattr(error, "__cause__", 1))
