import io
import pathlib
import tempfile
import warnings

with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(record=True, action="always") as caught:
    path = pathlib.Path(folder, "file")
    open(path, "w").write("not lost")
    print(path.read_text(), [warning.category.__name__ for warning in caught])

    raw = io.FileIO(path)
    print(io.BufferedReader(raw).detach().closed)
    io.BufferedReader(raw).read()
    print(path.exists(), raw.closed)
