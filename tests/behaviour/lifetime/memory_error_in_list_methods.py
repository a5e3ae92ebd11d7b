"""Sorting a list, or deleting a slice with a step, never aborts when memory is short."""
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
items, ballast = [0] * 10_000_000, []
try:
    while True:
        ballast.append(bytes(20_000_000))
except MemoryError:
    ballast.pop()
try:
    %s
except MemoryError:
    pass
print("survived")
"""
for statement in "items.sort()", "del items[::1000]":
    print(statement, run_limited(CODE % statement, 700))
