"""Lets up to six tools watch a program run. This module is `sys.monitoring`.

It reports PY_START, PY_RESUME, PY_RETURN, PY_YIELD, PY_UNWIND, RAISE, LINE and INSTRUCTION. A tool may ask for the
other events, which never come.
"""

import sys
from _types import SimpleNamespace
from _weakref import ref

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from types import CodeType, FrameType

DEBUGGER_ID, COVERAGE_ID, PROFILER_ID, OPTIMIZER_ID = 0, 1, 2, 5
DISABLE, MISSING = object(), object()

_LOCAL_EVENTS = (
    *("PY_START", "PY_RESUME", "PY_RETURN", "PY_YIELD", "CALL", "LINE", "INSTRUCTION", "JUMP"),
    *("BRANCH_LEFT", "BRANCH_RIGHT", "STOP_ITERATION"),
)
_OTHER_EVENTS = ("RAISE", "EXCEPTION_HANDLED", "PY_UNWIND", "PY_THROW", "RERAISE", "C_RETURN", "C_RAISE", "BRANCH")
_BITS = {name: 1 << index for index, name in enumerate(_LOCAL_EVENTS + _OTHER_EVENTS)}
_LOCAL_BITS = (1 << len(_LOCAL_EVENTS)) - 1 | _BITS["C_RETURN"] | _BITS["C_RAISE"] | _BITS["BRANCH"]

events = SimpleNamespace(**_BITS, NO_EVENTS=0)


class _Tool:
    def __init__(self) -> None:
        self.name: str | None = None
        self.clear()

    def clear(self) -> None:
        self.events = 0
        self.callbacks: dict[int, Callable[..., object] | None] = {}
        # By the id of a code object, since equal ones are watched apart.
        self.local_events: dict[int, tuple[ref[CodeType], int]] = {}
        self.disabled: dict[tuple[int, int, int], CodeType] = {}


_TOOLS = [_Tool() for _ in range(6)]


def _tool(tool_id: int, *, in_use: bool = False) -> _Tool:
    if not 0 <= tool_id < len(_TOOLS):
        raise ValueError(f"invalid tool {tool_id} (must be between 0 and 5)")
    if in_use and _TOOLS[tool_id].name is None:
        raise ValueError(f"tool {tool_id} is not in use")
    return _TOOLS[tool_id]


def _calls_for(frame: FrameType, name: str, value: object) -> list[object]:
    """The interpreter makes these calls itself, because a callback expects the watched frame to be its caller."""
    calls: list[object] = []
    if frame.f_globals is globals():
        return calls
    bit, code = _BITS[name], frame.f_code
    for tool in _TOOLS:
        callback = tool.callbacks.get(bit)
        if callback is None or not bit & (tool.events | tool.local_events.get(id(code), (None, 0))[1]):
            continue
        place = (id(code), frame.f_lasti, bit)
        if place in tool.disabled:
            continue
        details: tuple[object, ...] = (frame.f_lineno if name == "LINE" else frame.f_lasti,)
        if name in ("PY_RETURN", "PY_YIELD", "RAISE", "PY_UNWIND"):
            details += (value,)
        calls.append((callback, (code, *details), _disabler(tool, place, code)))
    return calls


def _disabler(tool: _Tool, place: tuple[int, int, int], code: CodeType) -> Callable[[object], None]:
    def take_result(result: object) -> None:
        if result is DISABLE:
            tool.disabled[place] = code

    return take_result


def _update() -> None:
    is_wanted = any(tool.events or tool.local_events for tool in _TOOLS)
    sys._setmonitor(_calls_for if is_wanted else None)  # type: ignore[attr-defined]


def use_tool_id(tool_id: int, name: str, /) -> None:
    """Claim a tool's number."""
    if not isinstance(name, str):
        raise ValueError("tool name must be a str")
    if _tool(tool_id).name is not None:
        raise ValueError(f"tool {tool_id} is already in use")
    _tool(tool_id).name = name


def clear_tool_id(tool_id: int, /) -> None:
    """Forget a tool's events and callbacks."""
    _tool(tool_id).clear()
    _update()


def free_tool_id(tool_id: int, /) -> None:
    """Give a tool's number back."""
    clear_tool_id(tool_id)
    _tool(tool_id).name = None


def get_tool(tool_id: int, /) -> str | None:
    """Return the name of the tool that has this number."""
    return _tool(tool_id).name


def register_callback(tool_id: int, event: int, func: Callable[..., object] | None, /) -> Callable[..., object] | None:
    """Set the function that a tool has called for an event, and return the old one."""
    callbacks = _tool(tool_id).callbacks
    if event not in _BITS.values():
        raise ValueError("The callback can only be set for one event at a time")
    old, callbacks[event] = callbacks.get(event), func
    return old


def get_events(tool_id: int, /) -> int:
    """Return the events that a tool gets from all code."""
    return _tool(tool_id).events


def set_events(tool_id: int, event_set: int, /) -> None:
    """Choose the events that a tool gets from all code."""
    if not 0 <= event_set < 1 << len(_BITS):
        raise ValueError(f"invalid event set {event_set:#x}")
    _tool(tool_id, in_use=True).events = event_set
    _update()


def get_local_events(tool_id: int, code: CodeType, /) -> int:
    """Return the events that a tool gets from one code object."""
    return _tool(tool_id).local_events.get(id(code), (None, 0))[1]


def set_local_events(tool_id: int, code: CodeType, event_set: int, /) -> None:
    """Choose the events that a tool gets from one code object."""
    if not isinstance(code, type(_update.__code__)):
        raise TypeError("code must be a code object")
    if event_set & ~_LOCAL_BITS:
        raise ValueError(f"invalid local event set {event_set:#x}")
    watched, key = _tool(tool_id, in_use=True).local_events, id(code)
    if event_set:
        watched[key] = (ref(code, lambda _: watched.pop(key, None)), event_set)
    else:
        watched.pop(key, None)
    _update()


def restart_events() -> None:
    """Undo every DISABLE that a callback has returned."""
    for tool in _TOOLS:
        tool.disabled.clear()
