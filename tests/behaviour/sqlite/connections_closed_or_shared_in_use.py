"""A connection may be closed by its own callback, by one thread while others use it, or by the collector.

CPython can crash on the first two and leaks the last, so the output is written from the documentation.
"""

import gc
import sqlite3
import threading
import warnings
import weakref

db = sqlite3.connect(":memory:")
db.create_function("shut", 0, db.close)
try:
    db.execute("select shut() union all select shut()").fetchall()
except sqlite3.ProgrammingError as error:
    print(error)

db, errors = sqlite3.connect(":memory:", check_same_thread=False), set()
db.execute("create table t(a)")
db.create_function("twice", 1, lambda a: 2 * a)
done = threading.Barrier(4)


def use():
    for number in range(300):
        db.execute("insert into t values (twice(?))", [number])
        db.execute("select a from t").fetchone()
    done.wait()
    done.wait()
    try:
        while True:
            db.execute("select twice(a) from t").fetchall()
    except sqlite3.Error as error:
        errors.add(str(error))


threads = [threading.Thread(target=use) for _ in range(3)]
for thread in threads:
    thread.start()
done.wait()
print(db.execute("select count(*), sum(a) from t").fetchone())
done.wait()
db.close()
for thread in threads:
    thread.join()
print(errors)


class Holder:
    def __init__(self):
        self.db = sqlite3.connect(":memory:")
        self.db.create_function("f", 0, self.__init__)


with warnings.catch_warnings(record=True, action="always") as caught:
    seen = weakref.ref(Holder())
    gc.collect()
print(seen(), [warning.category.__name__ for warning in caught])
