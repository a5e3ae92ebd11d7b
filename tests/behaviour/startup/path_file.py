"""A file EXECUTABLE._pth gives all of sys.path, and isolates the interpreter."""

import os
import subprocess
import sys
import tempfile

with tempfile.TemporaryDirectory() as top:
    os.symlink(sys.executable, f"{top}/app")
    program = "import sys; print(sys.path[0] == sys.argv[1], len(sys.path), sys.flags.isolated, sys.flags.no_site)"
    for last in ("", "import site"):
        with open(f"{top}/app._pth", "w") as file:
            print("# a comment", "modules", os.path.dirname(os.__file__), last, sep="\n", file=file)
        extra = " if sys.flags.no_site else print(sys.flags.no_site)"
        subprocess.run([f"{top}/app", "-c", program + extra, f"{top}/modules"], env=os.environ | {"PYTHONPATH": "ignored"})
