"""-X importtime nests its lines, file names follow the locale outside UTF-8 mode, and site has the real os."""

import os
import re
import site
import subprocess
import sys

print(site.os is os)
for level in ("1", "2"):
    command = [sys.executable, "-X", f"importtime={level}", "-c", "import __phello__.spam; import __phello__"]
    lines = subprocess.run(command, capture_output=True, text=True).stderr.splitlines()
    print(lines[0])
    print(*dict.fromkeys(re.sub(r" *\d+ \|", " N |", line) for line in lines if "phello" in line), sep="\n")

program = """
import os, sys
print(sys.getfilesystemencoding(), sys.stdout.encoding, ascii(sys.argv[1]), os.fsencode(sys.argv[1]))
try:
    os.stat(chr(0xE9))
except (OSError, UnicodeError) as error:
    print(type(error).__name__)
"""
sys.stdout.flush()
for mode in ("0", "1"):
    subprocess.run([sys.executable, "-X", f"utf8={mode}", "-c", program, b"\xc3\xa9"], env={"LC_ALL": "C"})
