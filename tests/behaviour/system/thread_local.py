import gc
import threading
import weakref


class Counter(threading.local):
    def __init__(self, start):
        self.value = start


class Payload:
    pass


counter, seen = Counter(10), []
counter.value += 1


def work():
    counter.payload = Payload()
    seen.extend([counter.value, weakref.ref(counter.payload)])


thread = threading.Thread(target=work)
thread.start()
thread.join()
gc.collect()
print(counter.__dict__, seen[0], seen[1]())
