"""Adding to a long string in place changes no other reference to it, and keeps it indexable."""


def build(pieces):
    text, copies = "", []
    for index, piece in enumerate(pieces):
        text += piece
        if index % 97 == 0:
            copies.append((index, text))
        if index % 13 == 0:
            hash(text)
    intact = all(copy == "".join(pieces[: index + 1]) for index, copy in copies)
    whole = "".join(pieces)
    return intact, text == whole, hash(text) == hash(whole), all(text[k] == whole[k] for k in range(len(whole)))


print(build(["abc"] * 1000))
print(build(["abc"] * 500 + ["é", "x€", "", "𝄞z"] * 300))
print(build(["é" * 33] * 200))
