import gc


class Sought:
    pass


kept = [Sought(), Sought()]
print(sum(isinstance(found, Sought) for found in gc.get_referrers(Sought)))
