"""Logging below the level of a shared logger must scale."""

import logging

LOGGER = logging.getLogger("service.requests")
LOGGER.setLevel(logging.WARNING)
N = 700_000


def work(n):
    total = 0
    for i in range(n):
        LOGGER.debug("request %d", i)
        total += LOGGER.isEnabledFor(logging.ERROR)
    return total
