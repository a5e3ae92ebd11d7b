"""`__dict__` has the order in which attributes were set, whatever order other instances have used."""
import itertools


class Record:
    def __init__(self):
        self.a = self.b = self.c = self.d = self.e = self.f = self.g = self.h = self.i = self.j = 0


def blank():
    return object.__new__(Record)


Record()
wrong = 0
for names in [*itertools.permutations("abcde"), "jihgfedcba", "ajihgfedc", "bjacdefgh"]:
    for removed in (None, names[0], names[2], names[-1]):
        record, model = blank(), {}
        for name in names:
            exec(f"record.{name} = model[name] = name")
        if removed:
            exec(f"del record.{removed}, model[removed]; record.{removed} = model[removed] = 1")
        wrong += list(vars(record).items()) != list(model.items())
print(wrong, vars(record))
