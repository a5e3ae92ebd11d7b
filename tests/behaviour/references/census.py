import gc


class Holder:
    pass


item = Holder()
shelf = [item, 1, None]
print(sorted(map(repr, gc.get_referents([1, "two"]))))
print(any(each is shelf for each in gc.get_referrers(item)), any(each is item for each in gc.get_objects()))
print([gc.is_tracked(each) for each in (1, "text", 2.5, shelf, item)])
phases = []
gc.callbacks.append(lambda phase, info: phases.append((phase, sorted(info))))
gc.collect()
gc.callbacks.clear()
print(phases[-2:])
