"""Objects that running threads have read often are still finalized soon after they are let go, each once."""
import gc
import threading
import time

finalized = []


class Setting:
    def __init__(self, number):
        self.number, self.values = number, [number]

    def __del__(self):
        finalized.append(self.number)


def read():
    while not done.is_set():
        setting = current
        assert setting.values[0] == setting.number


gc.disable()
done, current = threading.Event(), Setting(0)
threads = [threading.Thread(target=read) for _ in range(2)]
for thread in threads:
    thread.start()
for number in range(1, 40):
    time.sleep(0.002)
    current = Setting(number)
deadline = time.monotonic() + 30
while len(finalized) < 39 and time.monotonic() < deadline:
    time.sleep(0.001)
print(sorted(finalized) == list(range(39)))
done.set()
