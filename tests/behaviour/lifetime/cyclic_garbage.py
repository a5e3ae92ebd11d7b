"""A loop that makes cyclic garbage runs in constant memory (Linux)."""


def resident_mb():
    with open("/proc/self/status") as status:
        return next(int(line.split()[1]) for line in status if line.startswith("VmRSS:")) // 1024


def litter(count):
    for _ in range(count):
        ring = [b"x" * 400]
        ring.append(ring)


litter(50_000)
before = resident_mb()
litter(300_000)
print("150 MB of garbage took under 16 MB:", resident_mb() - before < 16)
