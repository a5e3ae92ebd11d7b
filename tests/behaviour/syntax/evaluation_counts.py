class Loud:
    def __init__(self, truth):
        self.truth = truth

    def __bool__(self):
        print("tested", self.truth)
        return self.truth


class Steps:
    left = 2

    def __next__(self):
        if not self.left:
            raise StopIteration
        self.left -= 1
        return self.left


class Source:
    def __iter__(self):
        return Steps()


yes, no = Loud(True), Loud(False)
print((no and yes or 1), ((yes or no) and 2), (no or (no and yes) or 3))
print(list(step for step in Source()))
