# requires: sympy
from sympy import Matrix, exp, integrate, lambdify, oo, pi, solve, sqrt, symbols

x = symbols("x")
assert integrate(exp(-(x**2)), (x, -oo, oo)) == sqrt(pi)
assert solve(x**2 - 2) == [-sqrt(2), sqrt(2)]
assert Matrix([[2, 1], [1, 2]]).eigenvals() == {1: 1, 3: 1}
assert str(pi.evalf(30)) == "3.14159265358979323846264338328"
assert lambdify(x, x**2 + 1, "math")(3) == 10
