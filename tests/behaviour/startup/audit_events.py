"""Changes to files, compiling and the end of a program raise their audit events."""

import os
import sys
import tempfile

with tempfile.NamedTemporaryFile() as file:
    fd, path = file.fileno(), file.name

    def show(event, arguments):
        if event.startswith(("os.", "sys._getframem", "gc.")) and event != "os.remove":
            print(event, *({fd: "FD", path: "PATH"}.get(argument, argument) for argument in arguments))

    sys.addaudithook(show)
    os.fchmod(fd, 0o600)
    os.utime(path, (10, 20))
    os.truncate(fd, 50)
    os.truncate(path, 60)
    os.lockf(fd, os.F_LOCK, 0)
    os.listxattr(path)
    sys._getframemodulename(0)
