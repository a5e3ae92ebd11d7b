import re

for pattern, text in (
    (r"(a|ab)(c|bcd)(d*)", "abcd"),
    (r"(a*)*b", "aab"),
    (r"(?:(a)|b)*?c", "abc"),
    (r"(a{2,3}){2}$", "aaaaa"),
    (r"(?>a+)a|(a++)b", "aaab"),
    (r"(?<=é)(\w+?)(?=ß)(?!ßx)", "éaßxß"),
    (r"(<)?\w+(?(1)>|$)", "<a b"),
    (r"(?i)(ſ+)-\1", "Ss-sS"),
    (r"(?m)^b.*?$", "ab\nb€\n"),
    (r"\w+@", "aaaa bb@"),
    (r"[^\d]{2}\b", "1𝒜é 2"),
    (rb"\xe9+|if|in|is|or", b"a\xe9\xe9"),
):
    found = re.search(pattern, text)
    print(found and (found.regs, found.lastindex, found.group()))
print(re.fullmatch(r"(?:a|bc)*", "abc" * 100_000).span())
