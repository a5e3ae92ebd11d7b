def show(function, *args, **keywords):
    try:
        print(ascii(function(*args, **keywords)))
    except Exception as error:
        print(type(error).__name__, ascii(str(error)))


data = bytearray(b"abcd")
with memoryview(data) as view:
    view[1:3] = view[2:]
    show(data.append, 1)
    show(data.clear)
show(data.append, 33)
show(view.tobytes)
print(data)


class Exporter:
    def __buffer__(self, flags):
        print("export")
        return memoryview(data)

    def __release_buffer__(self, view):
        print("release")


print(b"-".join([Exporter(), b"x"])[:5])
view = memoryview(Exporter())
part = view[1:]
view.release()
print("one view is left")
part.release()
print("none is left")
