"""A thread that is seen to have ended holds nothing, even if its joiner never had to wait."""
import threading
import weakref


class Job:
    def __init__(self):
        self.thread = threading.Thread(target=self.run, args=(self,), kwargs={"again": self})
        self.thread.start()

    def run(self, itself, again):
        pass


def poll(thread):
    while thread.is_alive():
        pass


def survivors(wait):
    count = 0
    for _ in range(300):
        job = Job()
        weak = weakref.ref(job)
        wait(job.thread)
        del job
        count += weak() is not None
    return count


print(survivors(threading.Thread.join), survivors(poll))
