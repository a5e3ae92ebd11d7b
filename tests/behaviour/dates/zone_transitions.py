"""A zone follows its listed transitions and then its rule, through gaps and folds, and is cached by its key."""
import io
import pickle
import struct
import tempfile
import zoneinfo
from datetime import UTC, datetime, time, timedelta
from pathlib import Path


def tzif(rule, changes=()):
    header = b"TZif2" + bytes(15)
    types = struct.pack(">lbblbb", 3600, 0, 0, 7200, 1, 4) + b"STD\0DST\0"
    body = b"".join(struct.pack(">q", int(when.timestamp())) for when, _ in changes) + bytes(to for _, to in changes)
    return header + bytes(24) + header + struct.pack(">6l", 0, 0, 0, len(changes), 2, 8) + body + types + b"\n%s\n" % rule


data = tzif(b"STD-1DST,M3.5.0,M10.5.0/3", [(datetime(2000, 3, 26, 1, tzinfo=UTC), 1), (datetime(2000, 10, 29, 1, tzinfo=UTC), 0)])
zone = zoneinfo.ZoneInfo.from_file(io.BytesIO(data), key="Made/Up")
for day in (1990, 7, 1), (2000, 3, 26), (2000, 10, 29), (2040, 3, 25), (2040, 10, 28):
    walls = [datetime(*day, 2, 30, tzinfo=zone, fold=fold) for fold in (0, 1)]
    print([(wall.tzname(), wall.dst().seconds) for wall in walls], walls[0] == walls[0].astimezone(UTC))
    print([(f"{local:%H:%M%z}", local.fold) for hour in (0, 1, 2) for local in [datetime(*day, hour, tzinfo=UTC).astimezone(zone)]])
print(repr(zone), zone, time(tzinfo=zone).utcoffset())

for rule in b"STD", b"STD25", b"STD1DST", b"STD1DST,M13.1.0,J1", b"STD1DST,J1,J2x":
    try:
        zoneinfo.ZoneInfo.from_file(io.BytesIO(tzif(rule)))
    except ValueError as error:
        print(type(error).__name__)

with tempfile.TemporaryDirectory() as folder:
    Path(folder, "Somewhere").write_bytes(data)
    zoneinfo.reset_tzpath([folder])
    cached, fresh = zoneinfo.ZoneInfo("Somewhere"), zoneinfo.ZoneInfo.no_cache("Somewhere")
    print([pickle.loads(pickle.dumps(each)) is cached for each in (cached, fresh)], pickle.dumps(cached, 2))
    zoneinfo.ZoneInfo.clear_cache(only_keys=["Somewhere"])
    print(zoneinfo.ZoneInfo("Somewhere") is cached, cached.utcoffset(datetime(2040, 7, 1)) == timedelta(hours=2))
