import os
import subprocess
from concurrent.futures import ThreadPoolExecutor

script = 'read line; echo "$line $NAME $PWD"; echo oops >&2; exit 3'
result = subprocess.run(
    ["/bin/sh", "-c", script], input="in\n", env={"NAME": "x"}, cwd="/", capture_output=True, text=True
)
print(result.returncode, repr(result.stdout), repr(result.stderr))
print(subprocess.check_output(["sh", "-c", "umask"], preexec_fn=lambda: os.umask(0o27)))

for options in [{"args": ["/no/such/program"]}, {"args": ["true"], "cwd": "/no/such/folder"}]:
    try:
        subprocess.run(**options)
    except FileNotFoundError as error:
        print(error)

with ThreadPoolExecutor(4) as pool:
    print(list(pool.map(lambda number: int(subprocess.check_output(["echo", str(number)])), range(8))))
