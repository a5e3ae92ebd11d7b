"""Functions, aggregates, collations and hooks, also ones that use or close their own connection."""

import gc
import sqlite3
import weakref


def attempt(action):
    try:
        print(action())
    except Exception as error:
        print(type(error).__name__, error)


class Sum:
    def __init__(self):
        self.total = 0

    def step(self, value):
        self.total += value

    def inverse(self, value):
        self.total -= value

    def value(self):
        return self.total

    finalize = value


db = sqlite3.connect(":memory:")
db.execute("create table t as with recursive n(a) as (select 1 union select a + 1 from n where a < 2000) select a from n")
db.create_function("depth", 1, lambda n: n and 1 + db.execute("select depth(?)", [n - 1]).fetchone()[0])
db.create_function("fail", 0, lambda: 1 / 0)
db.create_aggregate("total_of", 1, Sum)
db.create_aggregate("stepless", 1, object)
db.create_window_function("moving", 1, Sum)
db.create_collation("by_length", lambda left, right: len(left) - len(right))
print(db.execute("select depth(20), total_of(a) from t").fetchone())
print(db.execute("select moving(a) over (order by a rows 1 preceding) from t").fetchmany(4))
print(db.execute("select column1 from (values ('ccc'), ('z'), ('bb')) order by 1 collate by_length").fetchall())
attempt(lambda: db.execute("select fail()"))
attempt(lambda: db.execute("select stepless(a) from t"))

db.set_authorizer(lambda action, table, *_: sqlite3.SQLITE_DENY if action == sqlite3.SQLITE_DELETE else 0)
attempt(lambda: db.execute("delete from t"))
db.set_authorizer(None)
db.set_progress_handler(lambda: True, 100)
attempt(lambda: db.execute("select sum(a) from t"))
db.set_progress_handler(None, 0)

first = lambda: 1
seen = weakref.ref(first)
db.create_function("replaced", 0, first)
del first
db.create_function("replaced", 0, lambda: 2)
gc.collect()
print(seen())
db.close()
