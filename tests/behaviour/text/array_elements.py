import array
import pickle


def show(function, *args, **keywords):
    try:
        print(ascii(function(*args, **keywords)))
    except Exception as error:
        print(type(error).__name__, ascii(str(error)))


for code in "bBhHiIlLqQfd":
    values = array.array(code, range(8))
    del values[::3]
    values[1:2] = values[::-2]
    values.reverse()
    copy = pickle.loads(pickle.dumps(values))
    print(values, copy == values, memoryview(values).tolist() == values.tolist(), values.__reduce_ex__(3)[1][2])
    try:
        values.append(-(1 << 70))
    except OverflowError:
        print("does not fit")
show(array.array, "w", "é\U0001f600")
show(array.array, "b", "text")
show(array.array("h").frombytes, b"abc")
