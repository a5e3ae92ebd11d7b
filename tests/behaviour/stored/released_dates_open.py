"""Dates, zones and their subclasses that the release at commit 3320541 pickled still open, with either unpickler.

CPython cannot open these, so the output is written from the values that were pickled.
"""
import datetime as dt
import pickle
import zoneinfo
from pathlib import Path


class Day(dt.date): pass
class Stamp(dt.datetime): pass
class Clock(dt.time): pass
class Span(dt.timedelta): pass
class Zone(zoneinfo.ZoneInfo): pass


class Fixed(dt.tzinfo):
    def __init__(self, hours=0): self.hours = hours
    def utcoffset(self, when): return dt.timedelta(hours=self.hours)
    def __repr__(self): return f"Fixed({self.hours})"


class Slotted(Fixed):
    __slots__ = ("label",)
    def __getinitargs__(self): return (self.hours,)
    def __repr__(self): return f"Slotted({self.hours}, {self.label!r})"


class Tagged(dt.datetime):
    """It pickles its own state, which had the slots of the Python implementation too."""
    def __reduce_ex__(self, protocol): return (*super().__reduce_ex__(protocol), self.__getstate__())
    def __repr__(self): return f"{super().__repr__()} {self.tag}"


for line in Path(__file__).with_name("dates_written_by_3320541.txt").read_text().splitlines():
    name, data = line.split(": ")
    native, python = ([getattr(value, "__name__", None) or repr(value) for value in loads(bytes.fromhex(data))]
                      for loads in (pickle.loads, pickle._loads))
    print(name, native == python, *native, sep="\n  ")
