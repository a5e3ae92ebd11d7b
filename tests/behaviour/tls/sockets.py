"""Connections over sockets: timeouts, closure and asyncio."""

import asyncio
import socket
import ssl
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

CERTIFICATES = Path(__file__).parent / "certificates"


def contexts(name="localhost"):
    server = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    server.load_cert_chain(CERTIFICATES / f"{name}.pem")
    return ssl.create_default_context(cafile=CERTIFICATES / "authority.pem"), server


def echo(plain):
    with server_context.wrap_socket(plain, server_side=True) as connection:
        while data := connection.recv(65536):
            connection.sendall(data)
        connection.unwrap()


client_context, server_context = contexts()
near, far = socket.socketpair()
with ThreadPoolExecutor() as pool, client_context.wrap_socket(near, False, False, server_hostname="localhost") as client:
    client.settimeout(0.01)
    try:
        client.do_handshake()
    except TimeoutError as error:
        print(str(error).endswith("The handshake operation timed out"))
    client.settimeout(None)
    serving = pool.submit(echo, far)
    client.do_handshake()
    client.setblocking(False)
    try:
        client.recv(1)
    except ssl.SSLWantReadError:
        print("nothing yet")
    client.setblocking(True)
    print(client.send(b"ping"), client.recv(10))
    print(type(client.unwrap()).__name__, serving.result())


async def main():
    async def shout(reader, writer):
        writer.write((await reader.readexactly(300_000)).upper())
        writer.close()
        await writer.wait_closed()

    async with await asyncio.start_server(shout, "127.0.0.1", 0, ssl=server_context) as server:
        reader, writer = await asyncio.open_connection(*server.sockets[0].getsockname(), ssl=client_context)
        writer.write(b"abc" * 100_000)
        print(await reader.read() == b"ABC" * 100_000, writer.get_extra_info("peercert")["serialNumber"])
        writer.close()
        await writer.wait_closed()


asyncio.run(main())
