"""Filling memory with small lists ends in MemoryError, not in an abort inside the collector."""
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
items = []
try:
    while True:
        items.append([1])
except MemoryError:
    items = None
    print("MemoryError")
"""
print(run_limited("import gc; gc.set_threshold(10 ** 6)" + CODE, 760))
