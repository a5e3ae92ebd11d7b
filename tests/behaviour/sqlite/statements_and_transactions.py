"""Cursors, parameters, adapters and converters, rows, and both kinds of transaction control."""

import sqlite3


def attempt(action):
    try:
        print(action())
    except Exception as error:
        print(type(error).__name__, error, getattr(error, "sqlite_errorname", ""))


class Point:
    def __init__(self, *parts):
        self.parts = parts

    def __conform__(self, protocol):
        return ";".join(map(str, self.parts))


sqlite3.register_converter("point", lambda data: Point(*map(int, data.split(b";"))).parts)
db = sqlite3.connect(":memory:", detect_types=sqlite3.PARSE_DECLTYPES | sqlite3.PARSE_COLNAMES, cached_statements=2)
db.execute("create table t(id integer primary key, name text unique, at point(2))")
cursor = db.executemany("insert into t(name, at) values (?, ?)", [("é", Point(1, 2)), ("b\0c", None)])
print(cursor.rowcount, cursor.lastrowid, db.in_transaction)
cursor = db.execute("insert into t(name) values (:name) returning id", {"name": memoryview(b"xy")})
print(cursor.rowcount, cursor.fetchall(), cursor.rowcount, cursor.lastrowid)
print(db.execute("select * from t").fetchall())
cursor = db.execute("select '3;4' as 'where [point]', 1e300, -1 << 63")
print(cursor.fetchone(), [column[0] for column in cursor.description])
db.execute("alter table t add extra default 7")
print([column[0] for column in db.execute("select * from t").description])
print(sorted((a, b) for (a,) in db.execute("select id from t") for (b,) in db.execute("select id from t") if a < b))
print(db.execute("pragma foreign_keys").fetchone(), db.execute("-- nothing").fetchall())

attempt(lambda: db.execute("insert into t(name) values ('é')"))
attempt(lambda: db.execute("select ?", [1 << 63]))
attempt(lambda: db.execute("select ?", [object()]))
attempt(lambda: db.execute("select ?, ?", [1]))
attempt(lambda: db.execute("select :a", [1]))
attempt(lambda: db.execute("select :a", {}))
attempt(lambda: db.execute("select 1; select 2"))
attempt(lambda: db.execute("select cast(x'61ff' as text) as bad").fetchall())
attempt(lambda: db.executemany("select ?", [[1]]))

db.row_factory = sqlite3.Row
row = db.execute("select 1 as One, 'x' as two").fetchone()
print(row["ONE"], row[-1], row[:1], dict(row))
db.rollback()
print(db.execute("select count(*) from t").fetchone()[0])
db.close()
attempt(cursor.fetchone)

db, log = sqlite3.connect(":memory:", autocommit=False), []
db.set_trace_callback(log.append)
with db:
    db.execute("create table t(a)")
    db.execute("insert into t values (?)", ["it's"])
db.autocommit = True
db.commit()
db.close()
print(log)

db = sqlite3.connect(":memory:")
db.executescript("create virtual table words using fts5(text); create virtual table boxes using rtree(id, low, high)")
db.execute("insert into words values ('a quick fox')")
print(db.execute("select sqrt(16), '[1, 5]' ->> 1, count(*) from words where words match 'fox'").fetchone())
db.close()
