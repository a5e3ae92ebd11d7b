import unicodedata

for database in (unicodedata, unicodedata.ucd_3_2_0):
    for character in "a(é½²٣中한ﬁ\u0301\U0001f600\ud800\U0010ffff":
        facts = [database.name(character, None), database.numeric(character, None), database.decimal(character, None)]
        for name in ["category", "bidirectional", "east_asian_width", "mirrored", "combining", "decomposition"]:
            facts.append(getattr(database, name)(character))
        print(facts, ascii([database.normalize(form, character + "\u0323") for form in ("NFC", "NFKD")]))
print(ascii(unicodedata.lookup("euro sign")), unicodedata.digit("²"))
