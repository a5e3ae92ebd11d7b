import time

t = time.struct_time(range(9), {"tm_zone": "Z"})
print(t, len(t), t.tm_mday, t.tm_zone, t.tm_gmtoff, t[:2], t.n_fields, t.__match_args__[0])
print(t.__replace__(tm_year=5)[0], t.__reduce__()[1])
for bad in (lambda: time.struct_time([1]), lambda: t.__replace__(x=1), lambda: time.struct_time(range(9), {"x": 1})):
    try:
        bad()
    except TypeError as error:
        print(error)
