# requires: pylint
from helpers import run, write

write("faulty.py", "import contextlib, json, math\nprint(json.lods, math.sqrt(2), contextlib.closing())\n")
report = run("pylint", "--errors-only", "--persistent=n", "--msg-template={symbol}", "faulty.py", status=2)
assert report.split()[-3:] == ["faulty", "no-member", "no-value-for-parameter"], report
