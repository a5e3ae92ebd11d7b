"""What a module's files hold is written at exit, though daemon threads sleep and read."""

import gzip
import subprocess
import sys
import tempfile
from pathlib import Path

JOURNAL = """
import gzip, os, threading, time
text, binary, packed = open("text", "w"), open("binary", "wb"), gzip.open("packed", "wt")
text.write("text"), binary.write(b"binary"), packed.write("packed")
reader, writer = os.pipe()
threading.Thread(target=open(reader).read, daemon=True).start()
threading.Thread(target=time.sleep, args=[60], daemon=True).start()
"""

with tempfile.TemporaryDirectory() as top:
    Path(top, "journal.py").write_text(JOURNAL)
    subprocess.run([sys.executable, "-c", "import journal"], cwd=top, check=True)
    print(Path(top, "text").read_bytes(), Path(top, "binary").read_bytes(), gzip.open(f"{top}/packed").read())
