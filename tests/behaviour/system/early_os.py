"""What site uses in place of os agrees with os.path, which is the specification. Not for CPython."""
import subprocess
import sys

PROGRAM = """
import itertools, site, sys
print("os" in sys.modules)
shortcuts = site.os.path._shortcuts
import os
paths = ["", "/", "//", ".", "..", "a", "a/", "/a", "/a/b", "//a", "/a/../b", "/a/./b", "~", "~/a", "~/a/", "/etc", sys.executable]
for name, function in shortcuts.items():
    cases = [(path,) for path in paths] + (list(itertools.product(paths, repeat=2)) if name == "join" else [])
    print(name, [case for case in cases if function(*case) != getattr(os.path, name)(*case)])
print(site.os.path is os.path, site.os.environ is os.environ)
"""
subprocess.run([sys.executable, "-I", "-c", PROGRAM], env={"HOME": "/home/someone"}, check=True)
