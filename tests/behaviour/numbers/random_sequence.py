import _random

for seed in 0, -12345, 2**100 + 1, 1.5:
    generator = _random.Random(seed)
    print(generator.random(), generator.getrandbits(5), generator.getrandbits(100))
    state = generator.getstate()
    later = [generator.random() for _ in range(700)]
    generator.setstate(state)
    print(later[-1], generator.random() == later[0])
