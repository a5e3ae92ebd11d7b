"""The asyncio prompt awaits at the top level."""

import subprocess
import sys

lines = "print('got', await asyncio.sleep(0, 42))\n"
print("got 42" in subprocess.run([sys.executable, "-I", "-m", "asyncio"], input=lines, text=True, capture_output=True).stdout)
