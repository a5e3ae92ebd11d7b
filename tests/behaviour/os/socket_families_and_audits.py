"""Addresses of Linux's own families, the aliases of hosts, and what socket and fcntl tell an audit hook."""

import fcntl
import socket
import sys

with socket.socket(socket.AF_NETLINK, socket.SOCK_RAW, socket.NETLINK_ROUTE) as link:
    for address in "lo", (0,), (0, "x"):
        try:
            link.bind(address)
        except TypeError as error:
            print(error)
    link.bind((0, 0))
    print(link.family, [type(number) for number in link.getsockname()], link.getsockname()[1])

name, aliases, addresses = socket.gethostbyname_ex("localhost")
print(type(name), type(aliases), "127.0.0.1" in addresses, "127.0.0.1" in socket.gethostbyaddr("127.0.0.1")[2])

sys.addaudithook(lambda event, args: event.startswith(("socket.get", "fcntl.")) and print(event, args))
socket.gethostname()
socket.gethostbyname("127.0.0.1")
socket.getnameinfo(("127.0.0.1", 80), socket.NI_NUMERICHOST | socket.NI_NUMERICSERV)
fcntl.fcntl(1, fcntl.F_GETFD)
fcntl.flock(1, fcntl.LOCK_UN)
