def show(function, *args, **keywords):
    try:
        print(ascii(function(*args, **keywords)))
    except Exception as error:
        print(type(error).__name__, ascii(str(error)))


view = memoryview(bytearray(range(12)))
grid = view.cast("B", (3, 4))
grid[1, 2] = 99
print(grid.tolist(), grid[::-2].tolist(), grid.strides, grid.tobytes("F"), grid.f_contiguous, view[::2].contiguous)
words = view.cast("h")
words[0] = -2
print(words[0], len(words), words == words[:], list(view[10::-5]))
show(words.__setitem__, 0, 1 << 15)
show(words.__setitem__, 0, "a")
show(words.cast, "i")
show(view.cast, "d")
show(grid.__getitem__, (3, 0))
show(hash, view)
