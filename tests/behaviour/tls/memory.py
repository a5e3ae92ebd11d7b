"""Connections over memory: records, closure, ALPN, sessions and callbacks."""

import ssl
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


def outcome(call, *args):
    try:
        return call(*args)
    except ssl.SSLError as error:
        return type(error).__name__, error.errno


client_context, server_context = contexts()
client_context.set_alpn_protocols(["http/1.1", "h2"])
server_context.set_alpn_protocols(["spdy", "h2", "http/1.1"])
client, server = connect(client_context, server_context)
print(client.selected_alpn_protocol(), client.cipher() == server.cipher(), client.compression())
print(outcome(server.read), client.write(b"x" * 20_000), len(server.read(10)), server.pending())
print(server.read(0, bytearray(50_000)), len(server.read(50_000)))
print(outcome(client.unwrap), server.read(), outcome(server.unwrap), outcome(client.unwrap), outcome(client.read))

incoming = ssl.MemoryBIO()
cut = client_context.wrap_bio(incoming, ssl.MemoryBIO(), server_hostname="localhost")
incoming.write_eof()
print(outcome(cut.do_handshake), outcome(cut.read), incoming.eof, outcome(incoming.write, b"x"))

client_context.maximum_version = ssl.TLSVersion.TLSv1_2
first, server = connect(client_context, server_context)
second, _ = connect(client_context, server_context, session=first.session)
print(first.session_reused, second.session_reused, first.get_channel_binding() == server.get_channel_binding())

other = contexts("other")[1]


def choose(connection, name, context):
    print("asked for", name, context is server_context, connection.version())
    other.set_ciphers("ECDHE+AESGCM")
    context.num_tickets = 1
    connection.context = other
    return None if name else ssl.ALERT_DESCRIPTION_ACCESS_DENIED


server_context.sni_callback = choose
print(connect(client_context, server_context, "a.other.test")[0].getpeercert()["subjectAltName"])
print(outcome(connect, client_context, server_context, "127.0.0.1"))
