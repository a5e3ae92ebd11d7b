"""Processes share locks, queues and memory, and pools work, however they are started."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from multiprocessing.shared_memory import SharedMemory


def work(lock, queue, name):
    memory = SharedMemory(name)
    queue.put(lock.acquire(timeout=0.01))
    with lock, lock:
        memory.buf[:2] = b"ok"
    memory.close()


if __name__ == "__main__":
    for method in "fork", "spawn", "forkserver":
        context = multiprocessing.get_context(method)
        lock, queue, memory = context.RLock(), context.SimpleQueue(), SharedMemory(create=True, size=4)
        process = context.Process(target=work, args=(lock, queue, memory.name))
        with lock:
            process.start()
            print(method, queue.get(), flush=True)
        process.join()
        print(process.exitcode, bytes(memory.buf), flush=True)
        memory.close()
        memory.unlink()
    with ProcessPoolExecutor(2) as pool:
        print(list(pool.map(abs, [-1, -2, -3])))
    try:
        multiprocessing.BoundedSemaphore(1).release()
    except ValueError as error:
        print(error)
