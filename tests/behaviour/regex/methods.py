import re

words = re.compile(r"(?P<word>\w+)(!)?")
text = "né! " * 20 + "end"
print([found.span() for found in words.finditer(text, 70)], words.findall(text, 0, 6), words.match(text, 2))
print(words.sub(r"\2<\g<word>>", "a! b"), words.subn(lambda found: found[1].upper(), "a! b c", 2))
print(re.split(r"(,)|;", "a,b;c"), re.sub("x*", "-", "axb"), re.findall(r"|\w", "ab"))
print(re.sub(b"b", b"[\\g<0>]", bytearray(b"abc")), words.search("a").groupdict(), words)
for attempt in lambda: words.match(b""), lambda: words.match(1), lambda: words.match("a").group(3):
    try:
        attempt()
    except (TypeError, IndexError) as error:
        print(repr(error))
