"""Within one thread, the cache drops exactly the least recently used entry."""

from functools import lru_cache


def main():
    missed = []
    cached = lru_cache(3)(lambda *args, **keywords: missed.append((*args, *keywords.values())))
    for number in range(60):
        cached(number * number % 7 + number % 2)
    cached(1, 2), cached(1, 2.0), cached(1, b=2), cached((1, 2)), cached(1, b=2)
    print(missed, cached.cache_info())
    cached.cache_clear()
    print(cached.cache_info())


main()
