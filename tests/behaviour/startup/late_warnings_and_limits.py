"""A file left open is reported at exit, a warning shows a loader's source, and a limit is never negative."""

import importlib.machinery
import resource
import subprocess
import sys
import warnings

errors = subprocess.run([sys.executable, "-Wd", "-c", "file = open('/dev/null')"], capture_output=True, text=True).stderr
print(errors.partition(" <")[0])


class Loader:
    def get_source(self, name):
        return f"first\nsecond line of {name}\n"


loader = Loader()
sys.stderr = sys.stdout
namespace = {"__name__": "remote", "__loader__": loader, "__spec__": importlib.machinery.ModuleSpec("remote", loader)}
warnings.warn_explicit("careful", UserWarning, "no such file", 2, module_globals=namespace)

for limit in (-5, -(2**100), 2**64):
    try:
        resource.setrlimit(resource.RLIMIT_FSIZE, (limit, -1))
    except (ValueError, OverflowError) as error:
        print(type(error).__name__)
