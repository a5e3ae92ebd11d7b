"""Hostile input meets the limits and checks of Python 3.14.8."""

import http.client
import io
import os
import stringprep
import tarfile
import tempfile
import urllib.request
from xml.sax.saxutils import XMLGenerator


class Connection:
    def __init__(self, trailers):
        self.reply = b"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n0\r\n" + b"A: b\r\n" * trailers + b"\r\n"

    def makefile(self, mode):
        return io.BytesIO(self.reply)


for count in (100, 101):
    response = http.client.HTTPResponse(Connection(count))
    response.begin()
    try:
        print(count, response.read())
    except http.client.HTTPException as error:
        print(count, error)

passwords = urllib.request.HTTPPasswordMgrWithPriorAuth()
passwords.add_password(None, "https://localhost/a", "secure", "word", is_authenticated=True)
passwords.add_password(None, "localhost:8000", "any", "word")
for url in ("https://localhost/a/b", "http://localhost/a/b", "localhost", "http://localhost:8000/", "https://localhost:8000/"):
    print(url, passwords.find_user_password(None, url)[0], passwords.is_authenticated(url))


def member(name, kind=tarfile.REGTYPE, target=""):
    info = tarfile.TarInfo(name)
    info.type, info.linkname = kind, target
    return info


data = io.BytesIO()
with tarfile.open(fileobj=data, mode="w") as archive:
    archive.addfile(member("../outside/../inside/file"))
    archive.addfile(member("a/b/link", tarfile.SYMTYPE, "../../file"))
    archive.addfile(member("copy", tarfile.LNKTYPE, "a/b/link"))
data.seek(0)
with tempfile.TemporaryDirectory() as top, tarfile.open(fileobj=data) as archive:
    os.mkdir(f"{top}/inside")
    archive.extractall(f"{top}/inside", filter="data")
    print(os.listdir(top), os.path.islink(f"{top}/inside/copy"))

print(ascii([stringprep.map_table_b2(letter) for letter in "A\u04c0\u10a0\u1e9e"]))

text = io.StringIO()
writer = XMLGenerator(text)
writer.startPrefixMapping("p", 'a"<&')
writer.startElementNS((None, "e"), None, {})
print(text.getvalue())
