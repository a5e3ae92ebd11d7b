"""The events, errors and positions of pyexpat, whole and a byte at a time."""
from xml.parsers import expat

HANDLERS = [name for name in dir(expat.ParserCreate()) if name.endswith("Handler") and "Default" not in name]
ENTITIES = {
    "text.ent": b'<?xml encoding="latin-1"?><p:in>\xe9&e;</p:in>',
    "loop.ent": b"&loop;",
    "outer.dtd": b"""<!ENTITY % kids "b|c"><!ENTITY % yes "INCLUDE"><!ELEMENT a (%kids;)*>
        <![%yes;[<!ENTITY e "(%kids;)">]]><![IGNORE[ <![ junk ]]> ]]><!ATTLIST a k NMTOKENS " x  y ">""",
}


def events(document, step=None, separator=" ", handlers=HANDLERS):
    seen = []

    def watch(parser):
        def handler(name):
            def note(*args):
                # The context of an external entity is opaque.
                seen.append((name.removesuffix("Handler"), *args[name == "ExternalEntityRefHandler" :]))
                if name == "ExternalEntityRefHandler" and args[2] in ENTITIES:
                    watch(parser.ExternalEntityParserCreate(args[0])).Parse(ENTITIES[args[2]], True)
                return 1
            return note

        for name in handlers:
            setattr(parser, name, handler(name))
        return parser

    parser = watch(expat.ParserCreate(namespace_separator=separator))
    parser.SetParamEntityParsing(expat.XML_PARAM_ENTITY_PARSING_UNLESS_STANDALONE)
    try:
        for at in range(0, len(document), step or 10**6):
            parser.Parse(document[at : at + (step or 10**6)])
        parser.Parse(b"", True)
    except expat.ExpatError as error:
        return [(str(error), error.code)]
    return seen


def without_text(seen):
    text = "".join(event[1] for event in seen if event[0] == "CharacterData")
    return text, [event for event in seen if event[0] != "CharacterData"]


DOCUMENTS = [
    b'<?xml version="1.0" standalone="yes"?>\n<!--c--><?p d\r\ne?><a x="1&#10;\t&lt;">t\r\nu]]&amp;<![CDATA[<\n]]]><b/></a> ',
    b'<a xmlns="u" xmlns:p="v" p:x="1" xml:lang="en"><p:b xmlns:p="w"/><c xmlns=""/><p:d/></a>',
    b"""<!DOCTYPE a [<!ELEMENT a (b?,(c|d)+)><!ELEMENT b (#PCDATA|c)*><!NOTATION n PUBLIC " x  y ">
    <!ATTLIST a i ID #IMPLIED e (x|1) "x" n NOTATION (n) #FIXED "n"><!ENTITY e "<b>&f;</b>&#38;#60;"><!ENTITY f "g">
    <!ENTITY u SYSTEM "u" NDATA n><!ENTITY % p "<!ENTITY q 'r'>">%p;]><a i=" j  &f; ">&e;&q;&unknown;</a>""",
    b'<!DOCTYPE a SYSTEM "outer.dtd" [<!ENTITY t SYSTEM "text.ent">]><a xmlns:p="v">&t;</a>',
    b'<!DOCTYPE a [<!ENTITY loop SYSTEM "loop.ent">]><a>&loop;</a>',
    '<?xml version="1.0" encoding="utf-16"?><é>\U0001f600</é>'.encode("utf-16"),
    '<?xml version="1.0" encoding="koi8-r"?><я>ж</я>'.encode("koi8-r"),
    b'<?xml version="1.0" encoding="utf-16"?><a/>',
    *b"""|foo|<a>|<a></b>|<a/><b/>|<a/>x|<a b="1" b="2"/>|<a b=1/>|<a b="<"/>|<a>&x;</a>|<a b="&x;"/>|<a>&#0;</a>|<a>]]></a>
<a>\xff</a>|<a>\xc3|<a>\x01</a>|<a><![CDATA[x|<a><!-- -- --></a>|<p:a/>|<a:b:c/>|<a xmlns:p=""/>|<a xmlns:xml="u"/>
<a xmlns:p="u" xmlns:q="u" p:x="" q:x=""/>| <?xml version="1.0"?><a/>|<?xml?><a/>|<!DOCTYPE a [<!ELEMENT a (b c)>]><a/>
<!DOCTYPE a [<!ENTITY e "&e;">]><a>&e;</a>|<!DOCTYPE a [<!ENTITY e "<b>">]><a>&e;</a>|<!DOCTYPE a [<!ENTITY e "%p;">]><a/>
<!DOCTYPE a [<!ENTITY e SYSTEM "x">]><a b="&e;"/>""".replace(b"\n", b"|").split(b"|"),
]
for document in DOCUMENTS:
    whole = events(document)
    print(document[:40], *whole, sep="\n    ")
    assert without_text(events(document, 1)) == without_text(whole)

print(events(DOCUMENTS[0], handlers=["DefaultHandler"]))
print(events(b'<!DOCTYPE a [ <!ENTITY e "f"> ]><a>&e;<b/></a>', handlers=["DefaultHandler", "EndElementHandler"]))
print(events(DOCUMENTS[1], separator=None))

laughs = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(12))
for body in "<a>&e12;</a>", '<a b="&e12;"/>':
    print(events(f'<!DOCTYPE a [<!ENTITY e0 "{"ha" * 500}">{laughs}]>{body}'.encode(), handlers=[])[0][1])
chain = "".join(f'<!ENTITY e{n + 1} "&e{n};">' for n in range(20000))
print(events(f'<!DOCTYPE a [<!ENTITY e0 "x">{chain}]><a b="&e20000;">&e20000;</a>'.encode(), handlers=["CharacterDataHandler"]))
