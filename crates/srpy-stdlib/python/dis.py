"""Shows srpy's bytecode.

LOAD_FAST_BORROW and LOAD_CONST borrow their values, and count nothing. LOAD_FAST makes a new reference.
"""

import _opcode
import io
import opcode as _tables
import sys
import types
from collections import namedtuple
from opcode import *  # noqa: F403
from opcode import hasarg, hasjump, opmap

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any, TextIO

__all__ = [
    "Bytecode",
    "Instruction",
    "Positions",
    "code_info",
    "dis",
    "disassemble",
    "disco",
    "distb",
    "findlabels",
    "findlinestarts",
    "get_instructions",
    "show_code",
]
__all__ += _tables.__all__

COMPILER_FLAG_NAMES = {
    0x1: "OPTIMIZED",
    0x2: "NEWLOCALS",
    0x4: "VARARGS",
    0x8: "VARKEYWORDS",
    0x10: "NESTED",
    0x20: "GENERATOR",
    0x40: "NOFREE",
    0x80: "COROUTINE",
    0x100: "ITERABLE_COROUTINE",
    0x200: "ASYNC_GENERATOR",
    0x4000000: "HAS_DOCSTRING",
    0x8000000: "METHOD",
}

_SIZE: int = _opcode.INSTRUCTION_SIZE
_CODE_ATTRIBUTES = ("__code__", "gi_code", "ag_code", "cr_code")

Positions = namedtuple("Positions", "lineno end_lineno col_offset end_col_offset", defaults=(None, None, None, None))
_Handler = namedtuple("_Handler", "start end target depth")
_Instruction = namedtuple(
    "_Instruction",
    "opname opcode arg argval argrepr offset start_offset starts_line line_number label positions cache_info",
    defaults=(None, None, None),
)


class Instruction(_Instruction):
    """One instruction, with what its argument stands for and where it comes from in the source."""

    __slots__ = ()

    oparg = _Instruction.arg
    baseopname = _Instruction.opname
    baseopcode = _Instruction.opcode

    @property
    def end_offset(self) -> int:
        return self.offset + _SIZE

    cache_offset = end_offset

    @property
    def jump_target(self) -> int | None:
        return self.argval if self.opcode in hasjump else None

    @property
    def is_jump_target(self) -> bool:
        return self.label is not None

    def __str__(self) -> str:
        return _format(self, place="", show_offset=False, is_current=False) + "\n"


def _find_code(subject: Any) -> types.CodeType | None:
    subject = getattr(subject, "__func__", subject)
    if isinstance(subject, str):
        try:
            return compile(subject, "<dis>", "eval")
        except SyntaxError:
            return compile(subject, "<dis>", "exec")
    code = next((getattr(subject, name) for name in _CODE_ATTRIBUTES if hasattr(subject, name)), subject)
    return code if isinstance(code, types.CodeType) else None


def _get_code_object(subject: object) -> types.CodeType:
    if (code := _find_code(subject)) is None:
        raise TypeError(f"don't know how to disassemble {type(subject).__name__} objects")
    return code


def _handlers(code: types.CodeType) -> list[_Handler]:
    handlers = _opcode.get_handlers(code)
    return [_Handler(start * _SIZE, end * _SIZE, target * _SIZE, depth) for (start, end), target, depth in handlers]


def findlabels(code: object) -> list[int]:
    """Return the offsets that are jumped to in a code object, or in its co_code."""
    bytecode = code if isinstance(code, bytes | bytearray) else _get_code_object(code).co_code
    return list(dict.fromkeys(arg * _SIZE for op, arg in _opcode.get_instructions(bytecode) if op in hasjump))


def findlinestarts(code: types.CodeType) -> Iterator[tuple[int, int | None]]:
    """Yield (offset, line) wherever the line changes."""
    for start, _, line in code.co_lines():
        yield start, line


def _labels(code: types.CodeType) -> dict[int, int]:
    targets = {*findlabels(code), *(handler.target for handler in _handlers(code))}
    return {offset: number for number, offset in enumerate(sorted(targets), 1)}


def _unpack_opargs(code: bytes) -> Iterator[tuple[int, int, int, int | None]]:
    """Yield (offset, offset, operation, argument) for each instruction in a co_code."""
    for index, (op, arg) in enumerate(_opcode.get_instructions(code)):
        yield index * _SIZE, index * _SIZE, op, arg if op in hasarg else None


class _Reader:
    """Says what the instructions of a code object stand for."""

    def __init__(self, code: types.CodeType) -> None:
        self.code, self.constants, self.names = code, code.co_consts, code.co_names
        self.instructions: list[tuple[int, int]] = _opcode.get_instructions(code.co_code)
        self.labels = _labels(code)

    def describe(self, index: int) -> tuple[str, int | None, object, str]:
        """Return the name of an instruction, its argument, what that stands for, and how to show it."""
        op, arg = self.instructions[index]
        (own_name, kind), name = _tables._operations[op], _tables.opname[op]
        match kind:
            case "Unused" if own_name == "LOAD_ITEM":
                return name, 0, 0, "[]"
            case "Unused":
                return name, None, None, ""
            case "Number":
                return name, arg, arg, ""
            case "Constant":
                return name, arg, self.constants[arg], repr(self.constants[arg])
            case "Target":
                target = arg * _SIZE
                if name == "JUMP":
                    name, arg = "JUMP_FORWARD" if arg > index else "JUMP_BACKWARD", abs(arg - index - 1)
                return name, arg, target, f"to L{self.labels[target]}"
            case "Name":
                return name, arg, self.names[arg], self.names[arg]
            case "Local":
                variable = self.code._varname_from_oparg(arg)
                return name, arg, variable, variable
        # An intrinsic has the number of its operands above the low byte.
        symbol = _tables._argument_names[kind][arg & 0xFF] + "=" * (own_name == "IN_PLACE_OP")
        match _tables._BY_ARGUMENT.get((own_name, symbol)):
            case None:
                return name, arg, symbol, symbol
            case "IS_OP" | "CONTAINS_OP" as name:
                return name, int("not" in symbol), int("not" in symbol), symbol
            case special if special.startswith("BUILD_"):
                count = (arg >> 8) // (2 if special == "BUILD_MAP" else 1)
                return special, count, count, ""
            case special if special in _tables._NAME_DISTANCES:
                operand = self.name_at(index - _tables._NAME_DISTANCES[special])
                return (
                    (special, self.names.index(operand), operand, operand)
                    if operand is not None
                    else (name, arg, symbol, symbol)
                )
            case special:
                return special, None, None, ""

    def name_at(self, index: int) -> str | None:
        """Return the constant that an instruction loads, if that is one of the names."""
        op, arg = self.instructions[max(index, 0)]
        constant = self.constants[arg] if op in _tables.hasconst else None
        return constant if isinstance(constant, str) and constant in self.names else None


def get_instructions(
    x: object, *, first_line: int | None = None, show_caches: bool | None = None, adaptive: bool = False
) -> Iterator[Instruction]:
    """Iterate over the instructions of a function, code object or source string.

    The lines are moved to start at first_line, if that is given.
    """
    code = _get_code_object(x)
    return _instructions(code, 0 if first_line is None else first_line - code.co_firstlineno)


def _instructions(code: types.CodeType, line_shift: int) -> Iterator[Instruction]:
    reader, starts = _Reader(code), dict(findlinestarts(code))
    for index, position in zip(range(len(reader.instructions)), code.co_positions(), strict=False):
        offset = index * _SIZE
        name, arg, value, text = reader.describe(index)
        line = None if position[0] is None else position[0] + line_shift
        place = (offset, offset, offset in starts, line, reader.labels.get(offset), Positions(*position))
        yield Instruction(name, opmap[name], arg, value, text, *place)


def _format(instruction: Instruction, *, place: str, show_offset: bool, is_current: bool) -> str:
    label = "" if instruction.label is None else f"L{instruction.label}:"
    offset = f"{instruction.offset:4} " if show_offset else ""
    argument = "" if instruction.arg is None else f"{instruction.arg:5}"
    meaning = f"({instruction.argrepr})" if instruction.argrepr else ""
    mark = "-->" if is_current else ""
    return f"{place} {label:>5} {offset}{mark:3} {instruction.opname:20} {argument} {meaning}".rstrip()


class Bytecode:
    """The instructions of a function, code object or source string."""

    def __init__(
        self,
        x: object,
        *,
        first_line: int | None = None,
        current_offset: int | None = None,
        show_caches: bool = False,
        adaptive: bool = False,
        show_offsets: bool = False,
        show_positions: bool = False,
    ) -> None:
        self.codeobj = _get_code_object(x)
        self.first_line = self.codeobj.co_firstlineno if first_line is None else first_line
        self.current_offset = current_offset
        self.exception_entries = _handlers(self.codeobj)
        self.show_offsets = show_offsets
        self.show_positions = show_positions
        self._subject = x

    @classmethod
    def from_traceback(cls, tb: types.TracebackType, **options: Any) -> Bytecode:
        """Make one for the code that raised, with that instruction as the current one."""
        while tb.tb_next:
            tb = tb.tb_next
        return cls(tb.tb_frame.f_code, current_offset=tb.tb_lasti, **options)

    def __iter__(self) -> Iterator[Instruction]:
        return get_instructions(self.codeobj, first_line=self.first_line)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self._subject!r})"

    def info(self) -> str:
        """Return what code_info() says of the code."""
        return code_info(self.codeobj)

    def dis(self) -> str:
        """Return the listing."""
        output, labels = io.StringIO(), _labels(self.codeobj)
        for instruction in self:
            if instruction.starts_line and instruction.offset:
                print(file=output)
            if self.show_positions:
                place = "{0}:{2}-{1}:{3}".format(*instruction.positions).ljust(15)
            else:
                line = "--" if instruction.line_number is None else instruction.line_number
                place = f"{line if instruction.starts_line else '':>4}"
            is_current = instruction.offset == self.current_offset
            print(_format(instruction, place=place, show_offset=self.show_offsets, is_current=is_current), file=output)
        if self.exception_entries:
            print("ExceptionTable:", file=output)
        for start, end, target, depth in self.exception_entries:
            print(f"  {start} to {end} -> L{labels[target]} [{depth}]", file=output)
        return output.getvalue()


def disassemble(co: types.CodeType, lasti: int = -1, *, file: TextIO | None = None, **options: Any) -> None:
    """Print the listing of a code object, and mark the instruction at lasti."""
    print(Bytecode(co, current_offset=lasti, **options).dis(), end="", file=file)


disco = disassemble


def distb(tb: types.TracebackType | None = None, *, file: TextIO | None = None, **options: Any) -> None:
    """Print the listing of the code that raised, by default for the last exception that went uncaught."""
    tb = tb or getattr(getattr(sys, "last_exc", None), "__traceback__", None)
    if tb is None:
        raise RuntimeError("no last traceback to disassemble")
    print(Bytecode.from_traceback(tb, **options).dis(), end="", file=file)


def dis(x: object = None, *, file: TextIO | None = None, depth: int | None = None, **options: Any) -> None:
    """Print the listing of a function, code object, class, module or source string, or of the last traceback.

    The code that is nested in it follows, to the given depth.
    """
    if x is None:
        return distb(file=file, **options)
    if _find_code(x) is None and hasattr(x, "__dict__"):
        for name, member in sorted(vars(x).items()):
            if isinstance(
                member, (types.FunctionType, types.MethodType, types.CodeType, classmethod, staticmethod, type)
            ):
                print(f"Disassembly of {name}:", file=file)
                dis(member, file=file, depth=depth, **options)
                print(file=file)
        return None
    code = _get_code_object(x)
    disassemble(code, file=file, **options)
    for inner in code.co_consts:
        if isinstance(inner, types.CodeType) and (depth is None or depth > 0):
            print(f"\nDisassembly of {inner!r}:", file=file)
            dis(inner, file=file, depth=depth and depth - 1, **options)
    return None


def pretty_flags(flags: int) -> str:
    """Return the names of the bits of co_flags."""
    bits = (1 << shift for shift in range(flags.bit_length()) if flags >> shift & 1)
    return ", ".join(COMPILER_FLAG_NAMES.get(bit, hex(bit)) for bit in bits) or "0x0"


def code_info(x: object) -> str:
    """Return a description of the signature, constants and variables of some code."""
    code = _get_code_object(x)
    facts = {
        "Name": code.co_name,
        "Filename": code.co_filename,
        "Argument count": code.co_argcount,
        "Positional-only arguments": code.co_posonlyargcount,
        "Kw-only arguments": code.co_kwonlyargcount,
        "Number of locals": code.co_nlocals,
        "Stack size": code.co_stacksize,
        "Flags": pretty_flags(code.co_flags),
    }
    tables = {
        "Constants": [repr(constant) for constant in code.co_consts],
        "Names": code.co_names,
        "Variable names": code.co_varnames,
        "Free variables": code.co_freevars,
        "Cell variables": code.co_cellvars,
    }
    lines = [f"{title + ':':18} {value}" for title, value in facts.items()]
    for title, entries in tables.items():
        if entries:
            lines += [f"{title}:", *(f"{index:4}: {entry}" for index, entry in enumerate(entries))]
    return "\n".join(lines)


def show_code(co: object, *, file: TextIO | None = None) -> None:
    """Print code_info(co)."""
    print(code_info(co), file=file)


def _find_imports(code: types.CodeType) -> Iterator[tuple[str, int, tuple[str, ...] | None]]:
    """Yield (name, level, fromlist) for each import, for modulefinder."""
    instructions = list(get_instructions(code))
    for index, instruction in enumerate(instructions):
        if instruction.opname == "IMPORT_NAME":
            name, from_list, level = (operand.argval for operand in instructions[index - 3 : index])
            yield name, level, from_list


def _find_store_names(code: types.CodeType) -> Iterator[str]:
    """Yield the global names that are assigned, for modulefinder."""
    return (each.argval for each in get_instructions(code) if each.opname in ("STORE_NAME", "STORE_GLOBAL"))


def main(args: list[str] | None = None) -> None:
    import argparse

    parser = argparse.ArgumentParser(description="Show the bytecode of a source file, and which loads borrow.")
    parser.add_argument("-O", "--show-offsets", action="store_true", help="show the offset of each instruction")
    parser.add_argument("-P", "--show-positions", action="store_true", help="show columns as well as lines")
    parser.add_argument("infile", nargs="?", default="-", help="the file, or - for standard input")
    options = parser.parse_args(args)
    if options.infile == "-":
        code = compile(sys.stdin.buffer.read(), "<stdin>", "exec")
    else:
        with open(options.infile, "rb") as source:
            code = compile(source.read(), options.infile, "exec")
    dis(code, show_offsets=options.show_offsets, show_positions=options.show_positions)


if __name__ == "__main__":
    main()
