"""normpath and splitroot, over every short path."""

import hashlib
import itertools
import os.path
import pathlib

paths = ["".join(parts) for count in range(7) for parts in itertools.product(["/", ".", "é\udcff"], repeat=count)]
for function in (os.path.normpath, os.path.splitroot):
    results = [function(path) for path in [*paths, *map(os.fsencode, paths), pathlib.PurePath("//a/../b")]]
    print(results[-1], hashlib.sha256(ascii(results).encode()).hexdigest())
    try:
        function(1)
    except TypeError as error:
        print(error)
