import os
import pathlib
import stat
import tempfile

with tempfile.TemporaryDirectory() as folder:
    os.chdir(folder)
    os.makedirs("a/b")
    pathlib.Path("a/\udcff").write_bytes(b"12345")
    os.symlink("b", "a/link")
    os.utime("a/b", ns=(1, 1_500_000_000))
    print(ascii(sorted(os.listdir("a"))), sorted(os.listdir(b"a")), os.readlink("a/link"))
    with os.scandir("a") as entries:
        for entry in sorted(entries, key=os.fspath):
            print(ascii(entry.path), entry.is_dir(), entry.is_dir(follow_symlinks=False), entry.is_symlink())
    status = os.stat("a/link")
    print(stat.S_ISDIR(status.st_mode), status.st_mtime, status.st_atime_ns, status[stat.ST_MTIME])
    os.chdir("/")

for bad in [1.5, "a\0b", 2**40]:
    try:
        os.stat(bad)
    except (TypeError, ValueError, OverflowError) as error:
        print(type(error).__name__, error)
