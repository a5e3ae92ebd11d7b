for encoding in ["utf-8", "ascii", "latin-1"]:
    try:
        "a\udc80\ud800\udfff".encode(encoding, "surrogateescape")
    except UnicodeEncodeError as error:
        print(error.start, error.end)
