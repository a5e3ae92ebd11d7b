import io

# Writing must not discard what has been read ahead from a stream without a position, such as a socket.
sent = io.BytesIO()
stream = io.TextIOWrapper(io.BufferedRWPair(io.BytesIO("één\ntwee\n".encode()), sent), "utf-8", line_buffering=True)
stream._CHUNK_SIZE = 7
while line := stream.readline():
    stream.write(line.upper())
print(ascii(sent.getvalue().decode()))
