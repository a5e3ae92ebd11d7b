"""Backups, serializing and blobs; a dropped cursor frees its lock; waits and long statements let other threads run."""

import gc
import sqlite3
import tempfile
import threading
from contextlib import closing

with closing(sqlite3.connect(":memory:")) as db, closing(sqlite3.connect(":memory:")) as copy:
    db.executescript("create table t(b); insert into t values (zeroblob(10)), (zeroblob(9000))")
    with db.blobopen("t", "b", 1) as blob:
        blob.write(b"abc")
        blob[4:10:2] = b"xyz"
        print(len(blob), blob.tell(), blob[0], blob.read(2), blob[:])
    left = []
    db.backup(copy, pages=2, progress=lambda status, remaining, total: left.append(remaining))
    print(left, copy.execute("select b from t").fetchone())
    copy.execute("drop table t")
    copy.deserialize(db.serialize())
    print(copy.execute("select count(*) from t").fetchone(), next(copy.iterdump()))

with tempfile.TemporaryDirectory() as folder:
    reader = sqlite3.connect(f"{folder}/db", check_same_thread=False)
    writer = sqlite3.connect(f"{folder}/db", timeout=0, isolation_level=None)
    writer.executescript("pragma synchronous = off; create table t(a); insert into t values (1), (2), (3)")
    cursor = reader.execute("select a from t")
    try:
        writer.execute("delete from t where a = 3")
    except sqlite3.OperationalError as error:
        print(error.sqlite_errorname)
    del cursor
    print(writer.execute("delete from t where a = 3").rowcount)

    writer.execute("begin exclusive")
    waiter = threading.Thread(target=lambda: print(reader.execute("select sum(a) from t").fetchone()))
    waiter.start()
    gc.collect()
    writer.execute("commit")
    waiter.join()
    reader.close()
    writer.close()

db, started = sqlite3.connect(":memory:", check_same_thread=False), threading.Event()
db.create_function("start", 0, lambda: started.set() or 1)


def run_for_ever():
    try:
        db.execute("with recursive n(a) as (select start() union all select a from n) select count(*) from n")
    except sqlite3.OperationalError as error:
        print(error)


thread = threading.Thread(target=run_for_ever)
thread.start()
started.wait()
gc.collect()
db.interrupt()
thread.join()
db.close()
