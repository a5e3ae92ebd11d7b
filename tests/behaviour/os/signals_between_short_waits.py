"""A signal is handled wherever it falls in a loop that does little but wait."""

import os
import signal
import time

received = []
signal.signal(signal.SIGUSR1, lambda *_: signal.setitimer(signal.ITIMER_REAL, 1e-6 + len(received) % 100 * 1e-7))
signal.signal(signal.SIGALRM, lambda *_: received.append(None))
for count in range(1000):
    os.kill(os.getpid(), signal.SIGUSR1)
    while len(received) == count:
        time.sleep(1e-5)
print(len(received))
