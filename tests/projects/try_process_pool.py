import math
import multiprocessing
from concurrent.futures import ProcessPoolExecutor

if __name__ == "__main__":
    for method in ("fork", "forkserver", "spawn"):
        with ProcessPoolExecutor(2, multiprocessing.get_context(method)) as pool:
            assert list(pool.map(math.factorial, range(6))) == [1, 1, 2, 6, 24, 120]
            assert isinstance(pool.submit(math.sqrt, -1).exception(), ValueError)
