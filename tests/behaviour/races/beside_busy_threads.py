"""Forking, starting a program, Ctrl-C and exiting all work while other threads run and wait."""
import gc
import os
import signal
import subprocess
import threading
import time
import warnings

shared = {}


def spin():
    while True:
        shared["key"] = [shared.get("other")]


for target in (spin, spin, threading.Event().wait):
    threading.Thread(target=target, daemon=True).start()

warnings.simplefilter("ignore", DeprecationWarning)
for status in range(3):
    child = os.fork()
    if child == 0:
        shared["key"] = None
        gc.collect()
        os._exit(status + threading.active_count())
    print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]))
print(subprocess.run(["echo", "child"], capture_output=True, text=True).stdout.strip())

signal.signal(signal.SIGINT, signal.default_int_handler)
for wait in (spin, threading.Event().wait, lambda: time.sleep(60)):
    try:
        threading.Timer(0.05, os.kill, (os.getpid(), signal.SIGINT)).start()
        wait()
    except KeyboardInterrupt:
        print("interrupted")
