"""Building thread-private dataclass and namedtuple instances must scale; only the classes are shared."""

from collections import namedtuple
from dataclasses import dataclass

Span = namedtuple("Span", "start stop")


@dataclass
class Booking:
    room: int
    span: Span
    guests: int = 2


N = 380_000


def work(n):
    total = 0
    for i in range(n):
        booking = Booking(room=i & 63, span=Span(i, i + i % 5))
        total += booking.room + booking.guests + booking.span.stop - booking.span.start
    return total
