data, model = bytearray(range(40)), list(range(40))
for key in [slice(0, 3), slice(None, None, 5), slice(20, 2, -3), slice(4, 6), 0, -1, slice(0, 12)]:
    del data[key], model[key]
    data[1:2] = model[1:2] = [7, 8, 9]
    data += data[:2]
    model += model[:2]
    print(list(data) == model, data.hex())
data[2:] = data
data *= 2
print(data.pop(), data.hex())
