# requires: ipython
from helpers import run

session = "x = 6 * 7\nx\nimport json\njson.loads??\n%timeit -n1 -r1 x\n1 / 0\nget_ipython().Completer.attr_matches('json.lo')\n"
output = run("ipython", "--ipython-dir=.", "--simple-prompt", "--colors=nocolor", input=session)
for expected in ("Out[2]: 42", "def loads(", "per loop", "ZeroDivisionError", ".loads'"):
    assert expected in output, f"{expected!r} is not in:\n{output}"
