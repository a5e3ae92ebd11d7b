import cmath
import math

print(math.fsum([1e100, 1.0, -1e100, 1e-100]), math.fsum([1e-16, 1.0, 1e16]), math.sumprod([0.1] * 10, [1] * 10))
print(math.hypot(3e300, 4e300), math.hypot(5e-324, 5e-324), math.dist((0.1, 0.2), (0.4, 0.6)))
print(math.gcd(3**200 * 7**50, 3**150 * 11**90) == 3**150, math.lcm(4, -6), math.isqrt(10**40 - 1))
print(math.factorial(30), math.comb(200, 100), math.perm(40, 25), math.log2(2**2000), math.ldexp(3, -1075))
print(math.nextafter(0.0, -1), math.nextafter(1, 2, steps=3), math.ulp(1.0), math.remainder(5, 2), 7.5 % -2)
print(cmath.sqrt(complex(-4, -0.0)), cmath.exp(complex("-inf+1j")), cmath.atanh(complex("inf-1j")))
print(complex("inf+nanj") * (1 + 1j), 1 / complex("inf+infj"), (1 + 2j) ** -2)
