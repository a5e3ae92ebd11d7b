"""Threads share a connection and a context, and what cannot be honoured is refused.

CPython promises none of this, so the output is written from the manual.
"""

import socket
import ssl
import warnings
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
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


def echo(plain):
    with server_context.wrap_socket(plain, server_side=True) as connection:
        while data := connection.recv(65536):
            connection.sendall(data)


SIZE = 400_000
client_context, server_context = contexts()
near, far = socket.socketpair()
with ThreadPoolExecutor(4) as pool:
    pool.submit(echo, far)
    with client_context.wrap_socket(near, server_hostname="localhost") as client, client.makefile("rb") as file:
        for letter in b"a", b"b", b"c":
            pool.submit(client.sendall, letter * SIZE)
        received = file.read(3 * SIZE)
    print("each write stays whole:", sorted(Counter(received[at : at + SIZE]).most_common() for at in range(0, 3 * SIZE, SIZE)))


def meddle():
    server_context.set_ciphers("ECDHE+AESGCM")
    server_context.load_cert_chain(CERTIFICATES / "localhost.pem")
    client_context.set_alpn_protocols(["h2"])
    client_context.load_verify_locations(CERTIFICATES / "authority.pem")


def meddle_and_connect(_):
    meddle()
    return connect(client_context, server_context)[0].version()


with ThreadPoolExecutor(4) as pool:
    print(set(pool.map(meddle_and_connect, range(20))))


def reenter(connection, name, context):
    try:
        connection.read()
    except RuntimeError as error:
        print(error)


server_context.sni_callback = reenter
print(connect(client_context, server_context)[0].version())

client = client_context.wrap_bio(ssl.MemoryBIO(), ssl.MemoryBIO(), server_hostname="localhost")
try:
    client.do_handshake()
except ssl.SSLWantReadError:
    try:
        client.context = contexts()[0]
    except ValueError as error:
        print(error)

with warnings.catch_warnings(record=True) as caught:
    client_context.options |= ssl.OP_ENABLE_KTLS
print([warning.category.__name__ for warning in caught])
