import _sre

for code in [], [16], [17, 9, 1], [7, 99, 1], [13, 2, 9, 1], [23, 3, 5, 1, 18, 1], [99, 1]:
    try:
        _sre.compile("", 0, code, 0, {}, ())
    except RuntimeError as error:
        print(error)
