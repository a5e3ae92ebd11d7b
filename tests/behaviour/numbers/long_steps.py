"""Products and quotients that are too long for one step agree with their residues."""
import random

rng, prime = random.Random(1), 2**61 - 1
a, b = rng.getrandbits(5_000_000), rng.getrandbits(4_000_000)
print(a * b % prime == a % prime * (b % prime) % prime)
for x, y in [(a >> 3_000_000, b >> 3_300_000), (-a >> 3_000_000, b >> 2_400_000), (2**2_000_000 - 1, -(2**1_000_000) - 1)]:
    q, r = divmod(x, y)
    print((q * y + r - x) % prime, abs(r) < abs(y), r == 0 or (r < 0) == (y < 0), q % prime, r % prime)
