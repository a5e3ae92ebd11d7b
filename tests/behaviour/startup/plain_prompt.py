"""The prompt without a terminal waits for the end of a statement, and ends when its input does."""

import subprocess
import sys

for text in ("def f(x, x): ...\n\n6 * 7\n", "1 / 0", "import os; os.close(0)\n", "from __future__ import annotations\nx: y\n"):
    options = {"input": text, "text": True, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    print(subprocess.run([sys.executable, "-Iiq"], **options).stdout)
