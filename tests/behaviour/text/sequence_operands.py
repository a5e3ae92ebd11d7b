import array


class Reflected:
    def __radd__(self, other):
        return "added"

    def __rmul__(self, other):
        return "multiplied"


for sequence in ["a", b"a", bytearray(b"a"), array.array("b", [1])]:
    print(sequence + Reflected(), sequence * Reflected())
    for method in (sequence.__add__, sequence.__mul__):
        try:
            method(1.5)
        except TypeError:
            print("refused")
try:
    str(b"", 1)
except TypeError as error:
    print(error)
