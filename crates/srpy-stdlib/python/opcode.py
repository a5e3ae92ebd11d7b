"""The operations of srpy's bytecode, under the names that CPython has for the same work.

The numbers are our own. Several operations can share a name, and one can have several by its argument or its
direction. So co_code holds the number of the operation, and dis reports that of the name.
"""

import _opcode

__all__ = [
    "EXTENDED_ARG",
    "HAVE_ARGUMENT",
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

# Every unit has room for an argument. hasarg says which operations use it.
HAVE_ARGUMENT = 0

_operations: list[tuple[str, str]] = _opcode.get_operations()
_argument_names: dict[str, list[str]] = dict(_opcode.get_argument_names())
_numbers = {name: number for number, (name, _) in enumerate(_operations)}

_RENAMED = {
    "CALL_METHOD": "CALL",
    "CALL_METHOD_KW": "CALL_KW",
    "CALL_UNPACKED": "CALL_FUNCTION_EX",
    "CLEAR_FAST": "DELETE_FAST",
    "DELEGATE": "SEND",
    "FOR_NEXT": "FOR_ITER",
    "IN_PLACE_OP": "BINARY_OP",
    "LOAD_ITEM": "BINARY_OP",
    "LOAD_METHOD": "LOAD_ATTR",
    "LOAD_SLICE": "BINARY_SLICE",
    "POP_HANDLED": "POP_EXCEPT",
    "PUSH_HANDLED": "PUSH_EXC_INFO",
    "RAISE": "RAISE_VARARGS",
    "START_LOOP": "GET_ITER",
    "STORE_ITEM": "STORE_SUBSCR",
    "UPDATE_ATTR": "STORE_ATTR",
    "UPDATE_ITEM": "STORE_SUBSCR",
}

# By the operation and what its argument stands for.
_BY_ARGUMENT = {
    ("COMPARE_OP", "in"): "CONTAINS_OP",
    ("COMPARE_OP", "not in"): "CONTAINS_OP",
    ("COMPARE_OP", "is"): "IS_OP",
    ("COMPARE_OP", "is not"): "IS_OP",
    ("UNARY_OP", "-"): "UNARY_NEGATIVE",
    ("UNARY_OP", "~"): "UNARY_INVERT",
    ("UNARY_OP", "not"): "UNARY_NOT",
    ("CALL_INTRINSIC", "BuildDict"): "BUILD_MAP",
    ("CALL_INTRINSIC", "BuildSet"): "BUILD_SET",
    ("CALL_INTRINSIC", "BuildSlice"): "BUILD_SLICE",
    ("CALL_INTRINSIC", "BuildString"): "BUILD_STRING",
    ("CALL_INTRINSIC", "DeleteAttr"): "DELETE_ATTR",
    ("CALL_INTRINSIC", "DeleteGlobal"): "DELETE_GLOBAL",
    ("CALL_INTRINSIC", "DeleteItem"): "DELETE_SUBSCR",
    ("CALL_INTRINSIC", "DeleteName"): "DELETE_NAME",
    ("CALL_INTRINSIC", "GetAsyncIter"): "GET_AITER",
    ("CALL_INTRINSIC", "GetAsyncNext"): "GET_ANEXT",
    ("CALL_INTRINSIC", "GetAwaitable"): "GET_AWAITABLE",
    ("CALL_INTRINSIC", "GetIter"): "GET_ITER",
    ("CALL_INTRINSIC", "GetYieldFromIter"): "GET_YIELD_FROM_ITER",
    ("CALL_INTRINSIC", "ImportFrom"): "IMPORT_FROM",
    ("CALL_INTRINSIC", "ImportName"): "IMPORT_NAME",
    ("CALL_INTRINSIC", "LoadBuildClass"): "LOAD_BUILD_CLASS",
    ("CALL_INTRINSIC", "MakeFunction"): "MAKE_FUNCTION",
}

# These find their name among the constants, this many instructions before them.
_NAME_DISTANCES = {"DELETE_ATTR": 1, "DELETE_GLOBAL": 1, "DELETE_NAME": 1, "IMPORT_FROM": 1, "IMPORT_NAME": 3}
_JUMPS = ("JUMP_FORWARD", "JUMP_BACKWARD")

# No instruction has these names of CPython's. Tools look them up to build their tables.
_RESERVED = """
    BUILD_INTERPOLATION BUILD_TEMPLATE CACHE CALL_INTRINSIC_1 CALL_INTRINSIC_2 CHECK_EG_MATCH CHECK_EXC_MATCH
    CLEANUP_THROW CONVERT_VALUE DICT_MERGE DICT_UPDATE END_ASYNC_FOR END_FOR END_SEND FORMAT_SIMPLE FORMAT_WITH_SPEC
    GET_LEN JUMP_BACKWARD_NO_INTERRUPT LIST_EXTEND LOAD_CLOSURE LOAD_COMMON_CONSTANT LOAD_FAST_AND_CLEAR
    LOAD_FAST_BORROW_LOAD_FAST_BORROW LOAD_FAST_CHECK LOAD_FAST_LOAD_FAST LOAD_FROM_DICT_OR_DEREF
    LOAD_FROM_DICT_OR_GLOBALS LOAD_LOCALS LOAD_SMALL_INT LOAD_SPECIAL LOAD_SUPER_ATTR MAP_ADD MATCH_CLASS MATCH_KEYS
    MATCH_MAPPING MATCH_SEQUENCE NOT_TAKEN POP_ITER POP_JUMP_IF_NONE POP_JUMP_IF_NOT_NONE PUSH_NULL SETUP_ANNOTATIONS
    SET_ADD SET_FUNCTION_ATTRIBUTE SET_UPDATE STORE_FAST_LOAD_FAST STORE_FAST_STORE_FAST TO_BOOL UNPACK_EX
    WITH_EXCEPT_START
"""


def _number_all() -> dict[str, int]:
    """Give the names that are no operation's the numbers below those that only co_code has."""
    units = dict(_opcode.get_unit_operations())
    numbers = _numbers | units
    for own, name in _RENAMED.items():
        numbers.setdefault(name, _numbers[own])
    others = sorted({*_BY_ARGUMENT.values(), *_RESERVED.split()} - numbers.keys())
    return numbers | {name: number for number, name in enumerate(others, min(units.values()) - len(others))}


opmap: dict[str, int] = _number_all()
EXTENDED_ARG: int = opmap["EXTENDED_ARG"]
_names = {number: _RENAMED.get(name, name) for name, number in opmap.items()}
opname: list[str] = [_names.get(number, f"<{number}>") for number in range(256)]
cmp_op: tuple[str, ...] = tuple(_argument_names["Compare"])


def _taking(wanted: str, *others: str) -> list[int]:
    return [number for number, (_, kind) in enumerate(_operations) if kind == wanted] + [opmap[it] for it in others]


hasconst: list[int] = _taking("Constant")
hasname: list[int] = _taking("Name", *_NAME_DISTANCES)
hascompare: list[int] = _taking("Compare")
hasfree: list[int] = [opmap[name] for name in ("MAKE_CELL", "LOAD_DEREF", "STORE_DEREF", "DELETE_DEREF")]
haslocal: list[int] = [number for number in _taking("Local") if number not in hasfree]
hasjabs: list[int] = _taking("Target")
hasjrel: list[int] = [opmap[name] for name in _JUMPS]
hasjump: list[int] = hasjabs + hasjrel
# Handlers are in a table.
hasexc: list[int] = []
hasarg: list[int] = sorted(
    {*range(len(_operations)), *hasname, *hasjump}.difference(_taking("Unused"))
    | {opmap[name] for name in _BY_ARGUMENT.values() if name.startswith("BUILD_") or name.endswith("_OP")}
)

# The effects of the names that are no operation's. Those of the BUILD_ names depend on their argument.
_EFFECTS = {"CONTAINS_OP": -1, "DELETE_ATTR": -1, "DELETE_NAME": -1, "DELETE_SUBSCR": -1, "IMPORT_FROM": -1}
_EFFECTS |= {"IMPORT_NAME": -3, "IS_OP": -1, "LOAD_BUILD_CLASS": 1, "MAKE_FUNCTION": -3}


def stack_effect(opcode: int, oparg: int | None = None, /, *, jump: bool | None = None) -> int:
    """Return by how much an instruction grows the stack. Unless jump is given, it is the most on either path."""
    name = _names.get(opcode, "")
    if opcode < len(_operations) or name not in (*_BY_ARGUMENT.values(), *_JUMPS):
        return _opcode.stack_effect(opcode, oparg, jump=jump)
    if name.startswith("BUILD_"):
        return 1 - (oparg or 0) * (2 if name == "BUILD_MAP" else 1)
    return _EFFECTS.get(name, 0)
