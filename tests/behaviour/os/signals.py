import os
import signal
import threading


def interrupt(number, frame):
    raise TimeoutError(signal.Signals(number).name)


def spin():
    while True:
        pass


reader, writer = os.pipe()
lock = threading.Lock()
lock.acquire()
signal.signal(signal.SIGALRM, interrupt)
for wait in [spin, lambda: os.read(reader, 1), lock.acquire]:
    try:
        signal.setitimer(signal.ITIMER_REAL, 0.02)
        wait()
    except TimeoutError as error:
        print("interrupted by", error)

# A call goes on after a handler that does not raise.
signal.signal(signal.SIGALRM, lambda *_: os.write(writer, b"x"))
signal.setitimer(signal.ITIMER_REAL, 0.02)
print(os.read(reader, 1))

signal.signal(signal.SIGINT, signal.default_int_handler)
try:
    os.kill(os.getpid(), signal.SIGINT)
    spin()
except KeyboardInterrupt:
    print("KeyboardInterrupt")
