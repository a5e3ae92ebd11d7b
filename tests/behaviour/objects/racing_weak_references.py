import gc
import threading
import weakref


class Thing:
    pass


current, references, deaths = [Thing()], [], []


def churn():
    for _ in range(500):
        references.append(weakref.ref(current[0], deaths.append))
        weakref.ref(current[0])()
        current[0] = Thing()


threads = [threading.Thread(target=churn) for _ in range(4)]
for thread in threads:
    thread.start()
for thread in threads:
    thread.join()
current.clear()
gc.collect()
print(len(deaths), len(set(map(id, deaths))), any(reference() for reference in references))
