"""Each child crashes, hangs or is signalled. The Python frames of its report are shown."""

import subprocess
import sys

PROLOGUE = "import ctypes, faulthandler, os, resource, signal, threading\nresource.setrlimit(resource.RLIMIT_CORE, (0, 0))\n"
CHILDREN = {
    "a crash in C": "faulthandler.enable()\ndef crash():\n    ctypes.string_at(8)\ncrash()",
    "an abort in a thread": "faulthandler.enable(all_threads=False)\nthreading.Thread(target=lambda: os.abort()).start()",
    "a loop": "def spin():\n    while True: pass\nfaulthandler.dump_traceback_later(0.1, exit=True); spin()",
    "a signal": "faulthandler.register(signal.SIGTERM, chain=True)\nsignal.raise_signal(signal.SIGTERM)\nprint('alive')",
    "a signal while C waits": (
        "faulthandler.register(signal.SIGALRM, chain=True)\nlibc = ctypes.CDLL(None)\nread, _ = os.pipe()\n"
        "signal.setitimer(signal.ITIMER_REAL, 0.1); libc.read(read, ctypes.create_string_buffer(1), 1)"
    ),
    "on request": "def é():\n    faulthandler.dump_traceback(all_threads=False)\né()",
}
for name, source in CHILDREN.items():
    child = subprocess.run([sys.executable, "-c", PROLOGUE + source], capture_output=True, text=True)
    print(name, child.returncode, child.stdout)
    for line in child.stderr.splitlines():
        if line.startswith(("Fatal", "Timeout", '  File "<string>"')):
            print(line)
