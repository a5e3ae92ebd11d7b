import codecs

text = "a+é-€\\\n\U0001f600~"
for encoding in ["utf-8", "utf-16", "utf-16-be", "utf-32", "utf-7", "unicode-escape", "raw-unicode-escape"]:
    data = text.encode(encoding)
    decoder = codecs.getincrementaldecoder(encoding)()
    pieces = [decoder.decode(data[index : index + 1], index + 1 == len(data)) for index in range(len(data))]
    print(data, ascii(data.decode(encoding)), ascii("".join(pieces)))
print("bücher.example".encode("idna"), codecs.encode("abc", "rot13"))
