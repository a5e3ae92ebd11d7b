"""Dates and times compute, print, parse and refuse as CPython's native classes do."""
import os
import time as clock
from datetime import UTC, date, datetime, time, timedelta, timezone

os.environ["TZ"] = "EST5EDT,M3.2.0,M11.1.0"
clock.tzset()


class Stamp(datetime):
    pass


odd = timezone(-timedelta(hours=3, seconds=1, microseconds=2), "50%")
for source in r"""
[date.fromordinal(n).isocalendar() for n in (1, 59, 60, 730120, 730179, 737793, 3652059)]
all(date.fromordinal(n).toordinal() == n for n in range(1, 3652060, 997))
date(2020, 2, 28) + timedelta(2), date(2020, 3, 1) - date(1900, 3, 1), date.max + timedelta(0)
date.max + timedelta(1)
date(2021, 2, 29)
date(2020)
date(1, 2, 3, 4)
date(2**40, 1, 1)
date.min < datetime.min
timedelta(weeks=0.1, hours=-1.5, microseconds=0.5), timedelta(microseconds=1.5), timedelta(10**30, hours=-24 * 10**30)
timedelta(1) / 7, timedelta(1) * 0.1, timedelta(1) // -7, divmod(timedelta(1), timedelta(hours=-5)), timedelta.max.total_seconds()
-timedelta.max
str(timedelta(-1, 1, 1)), hash(timedelta(1, 2, 3)), hash(datetime(2020, 1, 2, tzinfo=odd)), hash(time(1, tzinfo=UTC))
Stamp(2020, 1, 2, fold=1).replace(tzinfo=odd), Stamp(2020, 1, 2) + timedelta(hours=-1), Stamp.fromtimestamp(0, UTC)
[datetime(9, 1, 2, 3, 4, 5, 6000, odd).isoformat("\ud800", spec) for spec in ("hours", "minutes", "milliseconds", "auto")]
datetime(9, 1, 2, 3, 4, 5, 6, odd).strftime("%Y %C %G %F %T.%f %z %:z %Z %% %-d %j %a \xe9%"), f"{time(13):%I %H %Y}"
[datetime.fromisoformat(text) for text in ("2020-W01-3T24:00", "20200102 0304Z", "2020-01-02 03:04:05,1234567 +0130")]
time.fromisoformat("01:02.5")
[datetime.fromtimestamp(1604206800 + hours * 3600 + 0.0000005) for hours in (0, 1, 2)]
[datetime(2020, month, day, hour, 30, fold=fold).timestamp() for month, day, hour in ((3, 8, 2), (11, 1, 1)) for fold in (0, 1)]
[str(datetime(2020, month, day, hour, 30, fold=fold).astimezone()) for month, day, hour in ((3, 8, 2), (11, 1, 1)) for fold in (0, 1)]
datetime.fromtimestamp(1e15, UTC)
datetime.min - datetime.min.replace(tzinfo=UTC)
timezone(timedelta(1))
date(b"\0\0\1\0"), time(b"\x01\xff\xff\xff\xff\xff")
""".strip().splitlines():
    try:
        print(ascii(eval(source)))
    except Exception as error:
        print(type(error).__name__, error)
