"""Thread.start() raises, and does not hang, when there is no memory for another thread."""
import resource
import subprocess
import sys


def run_limited(code, megabytes):
    limit = lambda: resource.setrlimit(resource.RLIMIT_DATA, (megabytes << 20,) * 2)
    try:
        child = subprocess.run([sys.executable, "-c", code], preexec_fn=limit, capture_output=True, text=True, timeout=60)
    except subprocess.TimeoutExpired:
        return "hangs"
    return child.returncode, child.stdout


CODE = """
import threading
done = threading.Event()
try:
    for _ in range(200):
        threading.Thread(target=done.wait).start()
except (RuntimeError, MemoryError):
    print("refused")
done.set()
"""
for megabytes in 500, 508, 516:
    outcome = run_limited(CODE, megabytes)
    print(outcome)
    if outcome == "hangs":
        break
