"""The manual's list of the modules that do not import is whole, and has no other. Not for CPython."""

import importlib
import re
import sys
import warnings
from pathlib import Path

# The first opens a browser, and the second prints.
WITH_EFFECTS = {"antigravity", "this"}

manual = (Path(__file__).resolve().parents[3] / "docs/compatibility.md").read_text()
table = manual.partition("| modules that do not import |")[2].partition("\n\n")[0]
listed = {name for row in table.splitlines()[2:] for name in re.findall(r"`(\w+)`", row.split("|")[1])}

warnings.simplefilter("ignore")
failing = set()
for name in sorted(sys.stdlib_module_names - WITH_EFFECTS):
    try:
        importlib.import_module(name)
    except ImportError:
        failing.add(name)

print("not listed:", sorted(failing - listed))
print("listed, but they import:", sorted(listed - failing))
