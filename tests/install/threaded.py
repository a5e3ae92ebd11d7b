"""What an installed srpy must run: threads, the library, and a long loop on a small stack."""

import collections
import json
import re
import threading
from concurrent.futures import ThreadPoolExecutor


def digit_counts(start):
    counts = collections.Counter()
    for number in range(start, start + 200_000):
        counts.update(re.findall("[07]", f"{number * 0.5}"))
    return counts


threading.stack_size(512 << 10)
with ThreadPoolExecutor(4) as pool:
    total = sum(pool.map(digit_counts, range(0, 800_000, 200_000)), collections.Counter())
print(json.dumps(total, sort_keys=True))
