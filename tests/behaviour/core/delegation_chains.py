"""Chains of `yield from`, in which one link is not a plain suspended generator."""

import _thread
import sys


def relay(inner):
    result = yield from inner
    return [result]


def chain(inner, length):
    links = [inner]
    for _ in range(length):
        links.append(relay(links[-1]))
    return links


def drain(generator):
    items = []
    while True:
        try:
            items.append(next(generator))
        except StopIteration as stop:
            return items, stop.value


def count():
    yield from range(3)
    return "end"


print(drain(chain(count(), 4)[-1]))
print(drain(chain(iter("abc"), 4)[-1]))


def observe():
    for _ in range(3):
        yield [link.gi_running for link in links], [sys._getframe(depth).f_code.co_name for depth in range(5)]


links = chain(observe(), 3)
for seen in links[-1]:
    print(*seen, [link.gi_suspended for link in links])

# A middle link is advanced, finished, looked at or shared between two turns of the chain.
for meddle in (next, drain, lambda link: link.close(), lambda link: link.gi_frame.f_lineno):
    links = chain(count(), 4)
    next(links[-1])
    meddle(links[2])
    print(drain(links[-1]))

links = chain(count(), 4)
next(links[-1])
_thread.start_joinable_thread(links[2].__next__).join()
print(drain(links[-1]))


def reenter():
    yield 1
    next(links[-1])


links = chain(reenter(), 3)
next(links[-1])
try:
    next(links[1])
except ValueError as error:
    print(error)
    entry = error.__traceback__
    while entry:
        print(entry.tb_frame.f_code.co_name)
        entry = entry.tb_next
