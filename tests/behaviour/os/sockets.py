import os
import select
import socket

left, right = socket.socketpair()
with left, right:
    print(select.select([left], [left], [], 0) == ([], [left], []))
    left.settimeout(0.01)
    try:
        left.recv(1)
    except TimeoutError as error:
        print(error)
    reader, writer = os.pipe()
    socket.send_fds(right, [b"a", b"b"], [reader])
    data, [copy], _, _ = socket.recv_fds(left, 10, 1)
    os.write(writer, b"through the copy")
    print(data, os.read(copy, 100))

with socket.socket(type=socket.SOCK_DGRAM) as port:
    port.bind(("127.0.0.1", 0))
    port.sendto(b"datagram", port.getsockname())
    room = bytearray(4)
    print(port.recvfrom_into(room) == (4, port.getsockname()), room)

print(socket.getaddrinfo("127.0.0.1", 80, type=socket.SOCK_STREAM), socket.inet_pton(socket.AF_INET6, "::1").hex())
