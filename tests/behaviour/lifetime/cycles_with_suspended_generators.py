"""Memory stays flat while suspended generators become garbage in cycles."""


def resident_mb():
    with open("/proc/self/statm") as file:
        return int(file.read().split()[1]) * 4096 >> 20


def worker():
    try:
        me = yield
        yield
    finally:
        pass


def churn(count):
    for _ in range(count):
        generator = worker()
        next(generator)
        generator.send(generator)


churn(50_000)
before = resident_mb()
churn(400_000)
print("grew under 15 MB:", resident_mb() - before < 15)
