"""Tuples that lead back to themselves keep their identities through marshal, however they nest."""
import io
import marshal

outer = ([], {})
inner = (outer, (outer, []))
inner[1][1].append(inner)
outer[0].append(inner)
outer[1]["again"] = inner[1]
for copy in marshal.loads(marshal.dumps(outer)), marshal.load(io.BytesIO(marshal.dumps([outer])))[0]:
    twin = copy[0][0]
    print(copy, twin[0] is copy, twin[1][0] is copy, twin[1][1][0] is twin, copy[1]["again"] is twin[1])

looped = slice([], None)
looped.start.append(looped)
try:
    marshal.dumps(looped)
except ValueError as error:
    print(error)
