"""A client trusts only what it was told to, and only for the host that it asked for."""

import os
import shutil
import ssl
import tempfile
from pathlib import Path

CERTIFICATES = Path(__file__).parent / "certificates"


def contexts(name="localhost"):
    server = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    server.load_cert_chain(CERTIFICATES / f"{name}.pem")
    return ssl.create_default_context(cafile=CERTIFICATES / "authority.pem"), server


def connect(client_context, server_context, host="localhost", **options):
    up, down = ssl.MemoryBIO(), ssl.MemoryBIO()
    client = client_context.wrap_bio(down, up, server_hostname=host, **options)
    server = server_context.wrap_bio(up, down, server_side=True)
    for end in (client, server) * 3:
        try:
            end.do_handshake()
        except ssl.SSLWantReadError:
            pass
    return client, server


def attempt(label, *args):
    try:
        print(label, connect(*args)[0].version())
    except ssl.SSLCertVerificationError as error:
        print(label, error.library, error.reason, error.verify_code, error.verify_message)
    except ssl.SSLError as error:
        print(label, error.reason)
    except (TypeError, ValueError) as error:
        print(label, type(error).__name__)


for host in "localhost", "LOCALHOST", "127.0.0.1", "::1", "127.0.0.2", "elsewhere", "", ".localhost", "localhost\0x", None:
    attempt(repr(host), *contexts(), host)
for host in "a.other.test", "a.b.other.test", "other.test":
    attempt(host, *contexts("other"), host)

client, server = contexts()
os.environ.update(SSL_CERT_FILE=os.devnull, SSL_CERT_DIR=os.devnull)
attempt("untrusted", ssl.create_default_context(), server)
with tempfile.TemporaryDirectory() as folder:
    shutil.copy(CERTIFICATES / "authority.pem", f"{folder}/8309b7df.0")
    os.environ["SSL_CERT_DIR"] = folder
    attempt("folder", ssl.create_default_context(), server)
os.environ["SSL_CERT_FILE"] = str(CERTIFICATES / "authority.pem")
attempt("file", ssl.create_default_context(), server)
der = ssl.PEM_cert_to_DER_cert((CERTIFICATES / "authority.pem").read_text())
attempt("data", ssl.create_default_context(cadata=der), server)
print(connect(ssl._create_unverified_context(), server)[0].getpeercert())

peer = connect(client, server)[0].getpeercert()
print({key: value for key, value in peer.items() if not key.startswith("not")})

server.verify_mode = ssl.CERT_REQUIRED
server.load_verify_locations(CERTIFICATES / "authority.pem")
attempt("anonymous client", client, server)
for password in "wrong", lambda: b"sesame":
    try:
        client.load_cert_chain(CERTIFICATES / "localhost.pem", CERTIFICATES / "encrypted.pem", password)
    except ssl.SSLError as error:
        print("password refused by", error.library)
print([len(end.get_verified_chain()) for end in connect(client, server)])

client.maximum_version, server.minimum_version = ssl.TLSVersion.TLSv1_2, ssl.TLSVersion.TLSv1_3
attempt("no common version", client, server)
