import sys
import threading
import time

release = threading.Event()


def parked():
    release.wait()


def names(frame):
    return [frame.f_code.co_name, *names(frame.f_back)] if frame else []


thread = threading.Thread(target=parked)
thread.start()
while "parked" not in names(sys._current_frames()[thread.ident]):
    time.sleep(0.001)
frames = sys._current_frames()
print(names(frames[thread.ident])[-4:], frames[threading.get_ident()] is sys._getframe())
release.set()
