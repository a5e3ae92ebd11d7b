"""Compiling a long source never aborts when memory is short."""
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
try:
    compile("x = [1, 2, y]\\n" * 2_000_000, "long", "exec")
except MemoryError:
    pass
print("survived")
"""
print(run_limited(CODE, 600))
