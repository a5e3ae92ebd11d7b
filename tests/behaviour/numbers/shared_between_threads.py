import _random
import hashlib
import threading

generator, digest, draws = _random.Random(1), hashlib.sha256(), []


def work():
    for size in [10, 5000] * 100:
        digest.update(b"x" * size)
        draws.append(generator.random())


threads = [threading.Thread(target=work) for _ in range(4)]
for thread in threads:
    thread.start()
for thread in threads:
    thread.join()
print(digest.hexdigest(), len(set(draws)), sum(sorted(draws)))
