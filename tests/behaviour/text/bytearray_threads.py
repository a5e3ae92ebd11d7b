import threading

data = bytearray()


def work(byte):
    for _ in range(2000):
        data.append(byte)
        assert data.count(byte) > 0
        data[:8].decode()


threads = [threading.Thread(target=work, args=(byte,)) for byte in b"abcd"]
for thread in threads:
    thread.start()
for thread in threads:
    thread.join()
print([data.count(byte) for byte in b"abcd"])
