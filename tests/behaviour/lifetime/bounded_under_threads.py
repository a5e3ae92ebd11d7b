"""Memory stays bounded while threads pass messages, rewrite shared containers, and come and go (Linux)."""
import queue
import threading

PAYLOAD = 4000


def resident_mb():
    with open("/proc/self/status") as status:
        return next(int(line.split()[1]) for line in status if line.startswith("VmRSS:")) // 1024


def together(*functions):
    threads = [threading.Thread(target=function) for function in functions]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()


def pass_messages(count):
    channel = queue.Queue(64)
    together(
        lambda: any(channel.put([bytes(PAYLOAD), index]) for index in range(count)),
        lambda: any(channel.get()[0][0] for _ in range(count)),
    )


def rewrite(count):
    table = {"row": [b"\0"]}

    def write():
        for _ in range(count):
            table["row"] = [bytes(PAYLOAD)]

    together(write, write, lambda: any(table["row"][0][0] for _ in range(4 * count)))


def come_and_go(count):
    def litter():
        ring = [[bytes(PAYLOAD)] for _ in range(100)]
        ring.append(ring)

    for _ in range(count // 100):
        together(litter)


for run in (pass_messages, rewrite, come_and_go):
    run(2000)
    before = resident_mb()
    run(25_000)
    print(run.__name__, "kept under 32 of 100 MB:", resident_mb() - before < 32)
