# requires: uv virtualenv
import os
import platform
import sys

from helpers import run, write

write(
    "greeter/pyproject.toml",
    """
[project]
name = "greeter"
version = "1"
requires-python = ">=3.14"
dependencies = ["markupsafe"]
scripts.greet = "greeter:main"

[build-system]
requires = ["setuptools"]
build-backend = "setuptools.build_meta"
""",
)
GREETER = "import markupsafe, platform\ndef main(): print(markupsafe.escape('<{}>'), platform.python_compiler())\n"


def check_editable(word, *command):
    write("greeter/src/greeter.py", GREETER.format(word))
    assert run(*command).endswith(f"&lt;{word}&gt; {platform.python_compiler()}\n")


write("greeter/src/greeter.py", "")
run("virtualenv", "--app-data=data", "by-virtualenv")
run("by-virtualenv/bin/pip", "install", "--editable", "./greeter")
check_editable("pip", "by-virtualenv/bin/greet")

os.environ |= {"UV_CACHE_DIR": os.path.abspath("cache"), "UV_SYSTEM_CERTS": "1", "UV_PYTHON_DOWNLOADS": "never"}
run("uv", "venv", "--python", sys._base_executable, "greeter/.venv")
run("uv", "sync", "--project=greeter")
check_editable("with uv", "uv", "run", "--project=greeter", "greet")
run("uv", "pip", "install", "--python=greeter/.venv", "tabulate")
assert run("greeter/.venv/bin/tabulate", "--format=plain", input="1 2\n") == "1  2\n"
