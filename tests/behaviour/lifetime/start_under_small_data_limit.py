"""A trivial program runs under a data limit of 300 MB."""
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


print(run_limited("print('hello')", 300))
