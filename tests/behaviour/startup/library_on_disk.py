"""The copy of the library's source is made once, mended, and never trusted to strangers. Written from the manual."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

PROGRAM = "import inspect, json, os; print(json.__file__, os.path.isfile(json.__file__), len(inspect.getsource(json)))"


def start(executable, **variables):
    return subprocess.Popen([executable, "-c", PROGRAM], env=variables, stdout=subprocess.PIPE, text=True)


def finish(process):
    path, exists, length = process.communicate()[0].split()
    return Path(path).parent.parent, exists == "True", int(length) > 1000


with tempfile.TemporaryDirectory() as name:
    top = Path(name).resolve()
    for folder in ("prefix/bin", "loose", "home", "tmp", "open/.cache/srpy"):
        (top / folder).mkdir(parents=True)
    installed = shutil.copy(sys.executable, top / "prefix/bin/srpy")
    loose = top / "loose/srpy"
    os.link(installed, loose)

    def show(label, process):
        library, *rest = finish(process)
        print(label, library.parent.relative_to(top), *rest)
        return library

    racers = [start(installed) for _ in range(4)]
    print("at once:", len({finish(process) for process in racers}))
    library = show("installed:", start(installed))
    print("beside it:", [path.name for path in library.parent.iterdir() if path != library])

    shutil.rmtree(library / "json")
    shutil.rmtree(library / "zoneinfo")
    show("damaged:", start(installed))

    show("loose:", start(loose, HOME=top / "home"))
    (top / "open/.cache").chmod(0o777)
    library, *rest = finish(start(loose, HOME=top / "open", TMPDIR=top / "tmp"))
    print("open to all:", library.parent == top / f"tmp/srpy-{os.geteuid()}", *rest, os.listdir(top / "open/.cache/srpy"))

    print("nowhere:", *finish(start(loose, HOME=top / "absent", TMPDIR=top / "absent"))[1:], (top / "absent").exists())
    nowhere = {"TMPDIR": top / "absent"}
    subprocess.run([loose, "-m", "venv", "--without-pip", top / "env"], env=nowhere, check=True)
    print("its environment:", (top / "env/bin/activate").is_file())
