"""The native halves of uuid and stat, and what syslog does without sending anything."""

import _stat
import _uuid
import syslog
import time
import uuid

made = [uuid.UUID(bytes=_uuid.generate_time_safe()[0]) for _ in range(100)]
print(len(set(made)), {(each.version, each.variant) for each in made})
print(abs((made[0].time - 0x01B21DD213814000) / 1e7 - time.time()) < 3600)
print([_stat.filemode(mode) for mode in (0o100644, 0o41777, 0o127000, 0o66711, 0o10421, 0o140000, 0o20000, 0)])
print(_stat.S_ISDIR(0o40000), _stat.S_ISDOOR(0), _stat.S_IMODE(0o107777), _stat.S_IFMT(0o107777))
print(syslog.setlogmask(syslog.LOG_UPTO(syslog.LOG_ALERT)), syslog.setlogmask(0), syslog.LOG_MASK(syslog.LOG_DEBUG))
for action in lambda: _stat.S_ISREG(-1), lambda: _stat.S_IMODE(1 << 40), lambda: syslog.syslog("a\0"), syslog.syslog:
    try:
        action()
    except Exception as error:
        print(type(error).__name__, error)
