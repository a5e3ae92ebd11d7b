"""Count primes on one thread and then on two. With no global lock, the second run takes about half as long."""

import threading
import time

LIMIT = 600_000


def is_prime(number: int) -> bool:
    divisor = 2
    while divisor * divisor <= number:
        if number % divisor == 0:
            return False
        divisor += 1
    return True


def count_primes(thread_count: int) -> int:
    counts = [0] * thread_count

    def count_share(index: int) -> None:
        odd_numbers = range(3 + 2 * index, LIMIT, 2 * thread_count)
        counts[index] = sum(is_prime(number) for number in odd_numbers)

    threads = [threading.Thread(target=count_share, args=(index,)) for index in range(thread_count)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    return 1 + sum(counts)


for thread_count in (1, 2):
    start = time.perf_counter()
    primes = count_primes(thread_count)
    print(f"{thread_count} thread(s): {primes} primes below {LIMIT} in {time.perf_counter() - start:.2f} s")
