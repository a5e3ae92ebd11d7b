import gc
import os
import threading
import warnings

warnings.simplefilter("ignore", DeprecationWarning)
shared, done = {}, threading.Event()


def churn():
    while not done.is_set():
        cycle = shared["cycle"] = []
        cycle.append(cycle)
        os.getcwd()


def in_child():
    results = []
    thread = threading.Thread(target=lambda: results.append(gc.collect() >= 0))
    thread.start()
    thread.join()
    return 7 if results == [True] and threading.active_count() == 1 else 1


threads = [threading.Thread(target=churn) for _ in range(3)]
for thread in threads:
    thread.start()
codes = set()
for _ in range(10):
    child = os.fork()
    if child == 0:
        os._exit(in_child())
    codes.add(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]))
done.set()
print(codes)
