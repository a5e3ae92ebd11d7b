# requires: ipython
from helpers import run

SESSION = """\
x = 6 * 7
x
import json
json.loads??
%timeit -n1 -r1 x
1 / 0
get_ipython().Completer.attr_matches("json.lo")
"""

output = run("ipython", "--ipython-dir=.", "--simple-prompt", "--colors=nocolor", input=SESSION)
for expected in ("Out[2]: 42", "def loads(", "per loop", "ZeroDivisionError", "['json.load', 'json.loads']"):
    assert expected in output, f"{expected!r} is not in:\n{output}"
