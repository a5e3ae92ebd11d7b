"""A setting for all threads is in force in each as soon as it is made, whether that was waiting or running."""
import os
import sys
import threading


def hook(*_):
    pass


def descend(depth):
    return depth and descend(depth - 1)


def reaches(depth):
    try:
        return descend(depth) == 0
    except RecursionError:
        return False


def on_event():
    event = threading.Event()
    return event.wait, event.set


def on_pipe():
    reader, writer = (open(end, mode, 0) for end, mode in zip(os.pipe(), ("rb", "wb")))
    return lambda: (reader.read(1), reader.close()), writer.close


def spinning():
    done = []

    def wait():
        while not done:
            pass

    return wait, lambda: done.append(True)


def seen_after(change, look, way):
    (wait, wake), started, seen = way(), threading.Event(), []
    thread = threading.Thread(target=lambda: (started.set(), wait(), seen.append(look())))
    thread.start()
    started.wait()
    change()
    wake()
    thread.join()
    threading.settrace_all_threads(None)
    threading.setprofile_all_threads(None)
    sys.setrecursionlimit(100)
    return seen[0]


sys.setrecursionlimit(100)
for way in on_event, on_pipe, spinning:
    for change, look in [
        (lambda: threading.settrace_all_threads(hook), lambda: sys.gettrace() is hook),
        (lambda: threading.setprofile_all_threads(hook), lambda: sys.getprofile() is hook),
        (lambda: sys.setrecursionlimit(300), lambda: reaches(200)),
    ]:
        print(way.__name__, {seen_after(change, look, way) for _ in range(20)})
