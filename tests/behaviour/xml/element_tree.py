"""The native classes of ElementTree."""
import copy
import io
import pickle
import xml.etree.ElementTree as ET

DOCUMENT = """<!DOCTYPE r SYSTEM "r.dtd"><r xmlns:n="urn:n" a="1">one&amp;
two<!--c-->three<n:b n:k="v">in<?p d?>side</n:b>tail<c/><c>last</c></r>"""

root = ET.fromstring(DOCUMENT)
print(ET.tostring(root), [e.tag for e in root.iter()], list(root.itertext()), root[0].items(), root.keys())
print(root.find("{urn:n}b").tail, root.findtext("c"), root.findtext("x", 5), len(root.findall("c")), root.find(".//c[2]").text)
for clone in copy.copy(root), copy.deepcopy(root), *(pickle.loads(pickle.dumps(root, p)) for p in (2, 5)):
    print(ET.tostring(clone) == ET.tostring(root), clone[0] is root[0])

builder = ET.TreeBuilder(insert_comments=True, insert_pis=True)
kept = ET.XML(DOCUMENT, ET.XMLParser(target=builder))
print(ET.tostring(kept), list(kept.itertext()))
for event, subject in ET.iterparse(io.StringIO(DOCUMENT), ["start", "end", "start-ns", "end-ns", "comment", "pi"]):
    print(event, subject.text if event in ("comment", "pi") else getattr(subject, "tag", subject))


class Target:
    def __getattr__(self, name):
        return lambda *args: print(name, args)


ET.XML(DOCUMENT, ET.XMLParser(target=Target()))

parser = ET.XMLParser()
parser.entity["known"] = "text"
print(ET.XML('<!DOCTYPE r SYSTEM "r.dtd"><r>a&known;b</r>', parser).text)
for bad in '<!DOCTYPE r SYSTEM "r.dtd"><r>&unknown;</r>', "<r>\n<a></r>", "":
    try:
        ET.XML(bad)
    except ET.ParseError as error:
        print(error, error.code, error.position)

root[:] = [ET.Element(tag, n=tag) for tag in "abcdef"]
del root[::2]
root[::-2] = ET.Element("y"), ET.Element("x")
root.insert(-1, root.makeelement("z", {}))
root.remove(root[1])
print([child.tag for child in root], root[-1].attrib)
for misuse in lambda: root.append(1), lambda: root[9], lambda: root.remove(root), lambda: root.extend([1]):
    try:
        misuse()
    except (TypeError, IndexError, ValueError) as error:
        print(type(error).__name__)

deep = ET.XML("<a>" * 50_000 + "</a>" * 50_000)
print(sum(1 for _ in deep.iter("a")))
