import io
import random

# A small buffer must behave as the bytes themselves do, and a StringIO as a list of characters.
random.seed(1)
model, stream = io.BytesIO(), io.BufferedRandom(io.BytesIO(), 8)
characters, text, agreements = [], io.StringIO(), 0
for _ in range(2000):
    size = random.randrange(20)
    method, argument = random.choice(
        [("read", size), ("readline", size), ("seek", size * 2), ("write", b"ab\n" * size)]
    )
    agreements += (
        getattr(model, method)(argument) == getattr(stream, method)(argument) and model.tell() == stream.tell()
    )

    piece = "".join(random.choices("aé€𝄞", k=random.randrange(1, 4)))
    characters += "\0" * (size - len(characters))
    characters[size : size + len(piece)] = piece
    text.seek(size)
    text.write(piece)
    agreements += text.read(2) == "".join(characters[size + len(piece) :][:2])
print(agreements, text.getvalue() == "".join(characters))
