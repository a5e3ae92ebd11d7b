"""Under a cap of 2 GiB, a request for far more raises, and the program goes on."""
import array
import hashlib
import io
import itertools
import os
import random
import resource
import struct

resource.setrlimit(resource.RLIMIT_AS, (2 << 30, 2 << 30))
N = 10**12
for source in """
    'x' * N; b'x' * N; [0] * N; (0,) * N; bytes(N); bytearray(N); bytearray(b'x') * N; 1 << N; list(range(N))
    tuple(range(N)); 'x'.center(N); 'x'.zfill(N); f'{1:{N}}'; '%*d' % (N, 1); (1).to_bytes(N); os.urandom(N)
    array.array('d', [0]) * N; struct.pack(f'{N}x'); random.getrandbits(N)
    hashlib.shake_128().digest(N); itertools.product('ab', repeat=N); itertools.tee('', N); sorted(range(N))
    ('x' * 10**6).replace('x', 'y' * 10**6); ('x' * 10**6).join([''] * 10**6)
    io.BufferedReader(io.BytesIO(), N); open(os.devnull, 'rb', 0).read(N); [*range(N)]; bytes(range(N))
    ('\\t' * 10**6).expandtabs(10**6); bytearray().resize(N); itertools.combinations_with_replacement('a', N)
""".replace("\n", ";").split(";"):
    if source.strip():
        try:
            eval(source.strip())
        except (MemoryError, OverflowError, ValueError):
            continue
        print("allowed:", source)
print("done")
