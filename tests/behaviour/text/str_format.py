import string


def show(function, *args, **keywords):
    try:
        print(ascii(function(*args, **keywords)))
    except Exception as error:
        print(type(error).__name__, ascii(str(error)))


for template in [
    "{} {!r:>6}",
    "{1:{w}.{p}}|{0.real}",
    "{d[k]}{d[0]}",
    "{{}}",
    "{0} {}",
    "{2}",
    "{x}",
    "{",
    "}",
    "{!z}",
]:
    show(template.format, 1, "éab", w=5, p=2, d={"k": "v", 0: "zero"})
    show(list, string.Formatter().parse(template))
show("{a}".format_map, {"a": 1})
show("{:{:{}}}".format, 1, 2, 3)
