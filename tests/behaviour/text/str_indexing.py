text = "".join(chr(code) for code in [0x41, 0xE9, 0x20AC, 0x1F600, 0xD800, 0x7A, 0xDC00]) * 40
codes = [ord(character) for character in text]
print(len(text), all(ord(text[index]) == codes[index] for index in range(-len(text), len(text))))
for start in range(0, 290, 31):
    for step in (1, 3, -2):
        assert [ord(character) for character in text[start:200:step]] == codes[start:200:step]
    print(text.find("z", start), text.rfind("\u20ac", 0, start), text.count("\ud800", start))
print(len("\ud800" + "\udc00"), "\ud800" < "\ue000" < "\U00010000")
