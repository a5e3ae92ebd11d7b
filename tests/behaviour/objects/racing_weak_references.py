import gc
import threading
import time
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
# A thread may still be calling callbacks after it has been joined.
deadline = time.monotonic() + 20
while len(deaths) < len(references) and time.monotonic() < deadline:
    time.sleep(0.01)
    gc.collect()
print(len(deaths), len(set(map(id, deaths))), any(reference() for reference in references))
