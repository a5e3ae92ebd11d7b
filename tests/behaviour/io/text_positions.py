import io

TEXT = "aé\r\n€\r𝄞\nz" * 3
for encoding in ["utf-8", "utf-16", "utf-7"]:
    for newline in [None, "", "\r\n"]:
        stream = io.TextIOWrapper(io.BytesIO(TEXT.encode(encoding)), encoding, newline=newline)
        stream._CHUNK_SIZE = 5
        positions, characters = [stream.tell()], []
        while character := stream.read(1):
            characters.append(character)
            positions.append(stream.tell())
        rests = [stream.read() for position in positions if stream.seek(position) == position]
        print(encoding, repr(newline), rests == ["".join(characters[index:]) for index in range(len(positions))])
        stream.seek(0)
        print(ascii(list(stream)[:4]))
