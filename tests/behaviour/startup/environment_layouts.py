"""A new environment is laid out as CPython's, and one of release 0.1 keeps its own. Written from the manual."""

import os
import subprocess
import tempfile
import venv
from pathlib import Path

REPORT = """
import os, platform, site, sys, sysconfig
print(sys.implementation.name, sys.implementation.version == sys.version_info, platform.python_implementation())
print(*{os.path.relpath(path, sys.prefix) for path in [sysconfig.get_path("purelib"), *site.getsitepackages()]})
print(os.path.isfile(sysconfig.get_path("stdlib") + "/os.py"), "srpy3.14t" in site.getusersitepackages())
import both
try:
    import compiled
except ImportError as error:
    print(error, error.name)
"""

with tempfile.TemporaryDirectory() as top:
    venv.create(top, symlinks=True)
    packages = Path(top, "lib/python3.14t/site-packages")
    (packages / "both.py").write_text("print('the source')")
    for name in ("both", "compiled"):
        (packages / f"{name}.so").touch()
    subprocess.run([f"{top}/bin/python", "-Bc", REPORT], check=True)
    os.rename(packages.parent, f"{top}/lib/srpy3.14t")
    subprocess.run([f"{top}/bin/python", "-Bc", REPORT], check=True)
