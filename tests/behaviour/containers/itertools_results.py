import itertools as it

for iterator in (
    it.accumulate([1, 2, 3], max, initial=2),
    it.batched("abcde", 2),
    it.chain.from_iterable(["ab", "", "c"]),
    it.combinations("abcd", 3),
    it.combinations_with_replacement("abc", 2),
    it.compress("abc", [1, 0, 1]),
    it.dropwhile(str.islower, "abCd"),
    it.filterfalse(None, [0, 1]),
    ((key, "".join(group)) for key, group in it.groupby("aAbBBa", str.lower)),
    it.islice(it.count(0.5, 2), 1, 8, 3),
    it.islice(it.cycle("ab"), 5),
    it.pairwise("abc"),
    it.permutations("abcd", 2),
    it.permutations("", 0),
    it.product("ab", [0], repeat=2),
    it.repeat(1, 2),
    it.starmap(divmod, [(7, 2)]),
    it.takewhile(str.islower, "abCd"),
    map(sum, it.tee(range(200), 3)),
    it.zip_longest("ab", "c", fillvalue=0),
):
    print(list(iterator))
print(it.count(3), it.count(1, 1.0), it.repeat("a", -1))
