# requires: coverage
import json
from pathlib import Path

from helpers import run, write

write("sign.py", "import json\ndef sign(n):\n    if n < 0:\n        return -1\n    return 1\nsign(json.loads('5'))\n")
run("coverage", "run", "--branch", "sign.py")
run("coverage", "json")
files = json.loads(Path("coverage.json").read_text())["files"]
assert list(files) == ["sign.py"], list(files)
assert (files["sign.py"]["missing_lines"], files["sign.py"]["missing_branches"]) == ([4], [[3, 4]]), files
