import threading

lock, reentrant, total = threading.Lock(), threading.RLock(), [0, 0]


def work():
    for _ in range(5000):
        with lock:
            total[0] += 1
        with reentrant, reentrant:
            total[1] += 1


threads = [threading.Thread(target=work) for _ in range(4)]
for thread in threads:
    thread.start()
for thread in threads:
    thread.join()
print(total, lock.locked(), reentrant.locked())
print(lock.acquire(), lock.acquire(False), lock.acquire(timeout=0.01))
