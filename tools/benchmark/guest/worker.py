"""Run a scaling case on some threads once standard input closes, and print what each computed."""

import sys
import threading

# The cases are sized for CPython, and would be over too soon to time.
REPEATS = 3


def main(name: str, count: int) -> None:
    case = __import__(name)
    results: list[object] = [None] * count

    def work(index: int) -> None:
        for _ in range(REPEATS):
            results[index] = case.work(case.N)

    threads = [threading.Thread(target=work, args=(index,)) for index in range(count)]
    print("ready", flush=True)
    sys.stdin.read()
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    print(*results, flush=True)


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]))
