from collections import Counter, defaultdict, namedtuple

groups = defaultdict(list, a=[0])
groups["b"].append(1)
print(groups, groups.get("c"), groups | {"d": 2}, groups.copy().default_factory)
print(Counter("abracadabra").most_common(2))
Point = namedtuple("Point", "x y")
print(Point(1, 2).y, Point.y.__doc__, Point(1, 2)._replace(x=0))
