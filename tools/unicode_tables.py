"""Write the tables of the module `unicodedata`.

Run it with the CPython whose version of Unicode srpy follows, and the path of `NamedSequences.txt` from the
Unicode Character Database. `unicodedata/table.rs` describes the format.
"""

import itertools
import sys
import unicodedata
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

FOLDER = Path(__file__).parent.parent / "crates/srpy-stdlib/src/modules/unicodedata/tables"
CREDIT = "# Generated from the Unicode Character Database, copyright Unicode, Inc., under the Unicode License v3."
UNCHANGED = "="
WIDTH = 120

Property = Callable[[Any, str], object]


def decomposition(database: Any, character: str) -> str:
    """Those of the Hangul syllables are left out, since a formula gives them."""
    return "" if "\uac00" <= character <= "\ud7a3" else str(database.decomposition(character))


def normal_form(database: Any, character: str) -> str:
    """The decomposition of a character that Unicode has corrected since 3.2."""
    if database.category(character) == "Cn":
        return ""
    return " ".join(f"{ord(part):X}" for part in database.normalize("NFD", character))


PROPERTIES: dict[str, Property] = {
    "bidirectional": lambda database, character: database.bidirectional(character),
    "category": lambda database, character: database.category(character),
    "decimal": lambda database, character: database.decimal(character, ""),
    "decomposition": decomposition,
    "east_asian_width": lambda database, character: database.east_asian_width(character),
    "mirrored": lambda database, character: database.mirrored(character),
    "normal_form": normal_form,
    "numeric": lambda database, character: str(database.numeric(character, "")).removesuffix(".0"),
}
# Crates have these for the present version.
ONLY_CHANGES = {"category", "normal_form"}
# A character that the old version lacks needs no entry in these.
ONLY_IF_ASSIGNED = {"bidirectional", "normal_form"}


def characters() -> Iterator[str]:
    return map(chr, range(sys.maxunicode + 1))


def old_values(name: str) -> Iterator[object]:
    value_of, old = PROPERTIES[name], unicodedata.ucd_3_2_0
    for character in characters():
        value = value_of(old, character)
        is_implied = name in ONLY_IF_ASSIGNED and old.category(character) == "Cn"
        is_kept = name == "category" and value == "Cn"
        yield UNCHANGED if is_implied or (value == value_of(unicodedata, character) and not is_kept) else value


def write(name: str, values: Iterator[object]) -> None:
    lines, start = [CREDIT, ""], 0
    for value, run in itertools.groupby(values):
        entry = f"{start:X}:{value};"
        if len(lines[-1]) + len(entry) > WIDTH:
            lines.append("")
        lines[-1] += entry
        start += sum(1 for _ in run)
    (FOLDER / f"{name}.txt").write_text("\n".join(lines) + "\n")


def write_named_sequences(listing: Path) -> None:
    """CPython cannot list them, but it confirms each."""
    names = [line.partition(";")[0] for line in listing.read_text().splitlines() if line[:1].isalpha()]
    rows = [name + ";" + " ".join(f"{ord(part):X}" for part in unicodedata.lookup(name)) for name in names]
    (FOLDER / "named_sequences.txt").write_text("\n".join([CREDIT, *rows]) + "\n")


def main() -> None:
    write_named_sequences(Path(sys.argv[1]))
    for name, value_of in PROPERTIES.items():
        if name not in ONLY_CHANGES:
            write(name, (value_of(unicodedata, character) for character in characters()))
        if name != "decomposition":
            write(f"{name}-3.2", old_values(name))


if __name__ == "__main__":
    main()
