import sys

frames = []


def branches(first):
    frames.append(sys._getframe())
    if first:
        len("")
    elif False:
        return 1


def jumps_over_dead_code(items):
    for item in items:
        if item:
            if item > 1:
                continue
            else:
                break
        else:
            continue
    return item


for first in True, False:
    branches(first)
    print(frames.pop().f_lineno - branches.__code__.co_firstlineno)
print(jumps_over_dead_code([0, 2, 1, 3]))
