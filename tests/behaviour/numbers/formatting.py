print([2**-25, 1e16, 1e15, 1e-5, 0.1 + 0.2, 5e-324, -0.0, 1.7976931348623157e308, 1j, -0.0 - 1.5j])
print([round(2.675, 2), round(0.125, 2), round(250.0, -2), round(250.1, -2), round(2.5), (0.1).hex()])
for value, specs in (
    (-1234567, ["012,", "#_x", "*^+14", "=12", ".2e", "#010b", ".2", ",x", "s"]),
    (1234.5678, ["", ".2f", "010,.1f", ".3", "#g", ".6_f", "%", "E", ".0e", "d"]),
    (-0.001, ["z.1f", ".1f", "g"]),
    (float("inf"), ["010,F"]),
    (1.5 - 2j, [">12", ".2f", "+g", "010"]),
):
    for spec in specs:
        try:
            print(repr(format(value, spec)))
        except ValueError as error:
            print(error)
