name, width = "x", 5
template = t"a{name!r:>{width}}" t"b{width + 1 = }{{}}"
print(template)
print(list(t"{name}{name}" + t"end"), template.values)
