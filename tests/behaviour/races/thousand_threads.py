import threading

COUNT = 1000
start, results = threading.Event(), []


def work(index):
    start.wait()
    results.append([index])


threads = [threading.Thread(target=work, args=(index,)) for index in range(COUNT)]
for thread in threads:
    thread.start()
print(threading.active_count())
start.set()
for thread in threads:
    thread.join()
print(sorted(results) == [[index] for index in range(COUNT)])
