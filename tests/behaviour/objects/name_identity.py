class Thing:
    def method(self):
        yield


for named in Thing, Thing.method, Thing().method():
    print(named.__name__ is named.__name__, named.__qualname__ is named.__qualname__)
