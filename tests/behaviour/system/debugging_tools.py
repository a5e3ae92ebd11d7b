"""pdb, doctest, unittest and a pool of threads work."""
import concurrent.futures
import doctest
import io
import pdb
import sys
import unittest


def double(number):
    """
    >>> double(2)
    4
    """
    return 2 * number


def debugged():
    secret = 41
    breakpoint()
    secret += 1
    return secret


class Case(unittest.TestCase):
    def test_passes(self):
        self.assertEqual(double(1), 2)

    def test_fails(self):
        self.assertEqual(double(1), 3)


session = io.StringIO()
debugger = pdb.Pdb(stdin=io.StringIO("p secret\nnext\nnext\np secret\ncontinue\n"), stdout=session, nosigint=True, readrc=False, backend="monitoring")
sys.breakpointhook = debugger.set_trace
print(debugged(), [line for line in session.getvalue().splitlines() if __file__ not in line])
print(doctest.testmod())
print(unittest.TextTestRunner(stream=io.StringIO()).run(unittest.defaultTestLoader.loadTestsFromTestCase(Case)))
with concurrent.futures.ThreadPoolExecutor(3) as pool:
    print(list(pool.map(double, range(5))))
