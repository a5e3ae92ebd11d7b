"""The operations of srpy's bytecode, which are not CPython's."""

import _opcode
from _opcode import stack_effect

__all__ = [
    "cmp_op",
    "hasarg",
    "hascompare",
    "hasconst",
    "hasexc",
    "hasfree",
    "hasjabs",
    "hasjrel",
    "hasjump",
    "haslocal",
    "hasname",
    "opmap",
    "opname",
    "stack_effect",
]

_argument_kinds: list[str] = [kind for _, kind in _opcode.get_operations()]
_argument_names: dict[str, list[str]] = dict(_opcode.get_argument_names())

opmap: dict[str, int] = {name: number for number, (name, _) in enumerate(_opcode.get_operations())}
opname: list[str] = [*opmap, *(f"<{number}>" for number in range(len(opmap), 256))]
cmp_op: tuple[str, ...] = tuple(_argument_names["Compare"])


def _taking(wanted: str) -> list[int]:
    return [number for number, kind in enumerate(_argument_kinds) if kind == wanted]


hasarg: list[int] = [number for number, kind in enumerate(_argument_kinds) if kind != "Unused"]
hasconst: list[int] = _taking("Constant")
hasname: list[int] = _taking("Name")
hascompare: list[int] = _taking("Compare")
hasfree: list[int] = [opmap[name] for name in ("MAKE_CELL", "LOAD_DEREF", "STORE_DEREF", "DELETE_DEREF")]
haslocal: list[int] = [number for number in _taking("Local") if number not in hasfree]
# A jump names its target, and handlers are in a table.
hasjump: list[int] = _taking("Target")
hasjabs: list[int] = hasjump
hasjrel: list[int] = []
hasexc: list[int] = []
