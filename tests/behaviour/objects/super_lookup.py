def attempt(action):
    try:
        print(action())
    except Exception as error:
        print(type(error).__name__, error)


class A:
    def who(self):
        return ["A"]

    @classmethod
    def make(cls):
        return cls.__name__


class B(A):
    def who(self):
        return ["B", *super().who()]


class C(A):
    def who(self):
        captured = lambda: self
        return ["C", *super().who()]


class D(B, C):
    @classmethod
    def make(cls):
        return super().make() + "!"

    def missing(self):
        return super().nothing


print(D().who(), D.make(), super(B, D()), super(B))
attempt(D().missing)
attempt(lambda: super(B, 1))
attempt(lambda: super())
