import tempfile
import threading


def in_threads(work):
    threads = [threading.Thread(target=work, args=(number,)) for number in range(4)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()


with tempfile.TemporaryFile("w+", buffering=64, encoding="utf-8") as file:
    in_threads(lambda number: [file.write(f"{number} é {index}\n") for index in range(2000)])
    file.seek(0)
    lines = [line.split() for line in file]
    print([[int(index) for who, _, index in lines if who == str(number)] == list(range(2000)) for number in range(4)])

    file.buffer.seek(0)
    everything, seen = file.buffer.read(), []
    file.buffer.seek(0)
    in_threads(lambda _: seen.extend(iter(lambda: file.buffer.read(7), b"")))
    print(sorted(b"".join(seen)) == sorted(everything))
