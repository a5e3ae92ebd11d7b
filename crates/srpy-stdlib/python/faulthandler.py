"""Reports of fatal signals, and dumps of the threads' tracebacks on request, on a signal or after a timeout.

The report of a fatal signal names the signal but has no traceback.
"""

import _thread
import os
import sys
from collections.abc import Callable
from types import FrameType
from typing import IO, Any

import _faulthandler

_MAX_FRAMES = 100
_MAX_TEXT = 500

type _File = int | IO[Any] | None

# It is kept, so that its descriptor stays open.
_fatal_file: _File = None
_watchdog: tuple[_thread.LockType, "_thread._ThreadHandle"] | None = None
_earlier_handlers: dict[int, Any] = {}


def _descriptor(file: _File) -> int:
    if file is None:
        file = sys.stderr
        if file is None:
            raise RuntimeError("sys.stderr is None")
    if isinstance(file, int):
        if file < 0:
            raise ValueError("file is not a valid file descriptor")
        return file
    descriptor = file.fileno()
    if not isinstance(descriptor, int) or descriptor < 0:
        raise RuntimeError("file.fileno() is not a valid file descriptor")
    if flush := getattr(file, "flush", None):
        flush()
    return descriptor


def _shorten(text: str) -> str:
    return text if len(text) <= _MAX_TEXT else text[:_MAX_TEXT] + "..."


def _describe(heading: str, frame: FrameType | None) -> str:
    lines = [f"{heading} (most recent call first):\n"]
    while frame and len(lines) <= _MAX_FRAMES:
        code = frame.f_code
        lines.append(f'  File "{_shorten(code.co_filename)}", line {frame.f_lineno} in {_shorten(code.co_name)}\n')
        frame = frame.f_back
    return "".join(lines) + ("  ...\n" if frame else "")


def _dump(descriptor: int, own_frame: FrameType | None, all_threads: bool) -> None:
    if all_threads:
        own = _thread.get_ident()
        others = {ident: frame for ident, frame in sys._current_frames().items() if ident != own}
        parts = [_describe(f"Thread 0x{ident:016x}", frame) for ident, frame in others.items()]
        parts += [_describe(f"Current thread 0x{own:016x}", own_frame)] if own_frame else []
    else:
        parts = [_describe("Stack", own_frame)]
    os.write(descriptor, "\n".join(parts).encode("ascii", "backslashreplace"))


def dump_traceback(file: _File = None, all_threads: bool = True) -> None:
    """Write the traceback of this thread, or of every thread, to a file."""
    _dump(_descriptor(file), sys._getframe(1), all_threads)


def enable(file: _File = None, all_threads: bool = True, c_stack: bool = True) -> None:
    """Report SIGSEGV, SIGFPE, SIGABRT, SIGBUS and SIGILL to a file before the process dies of them."""
    global _fatal_file
    _faulthandler.report_fatal_signals(_descriptor(file))
    _fatal_file = sys.stderr if file is None else file


def disable() -> bool:
    """Stop reporting fatal signals. Return whether they were reported."""
    global _fatal_file
    was_enabled, _fatal_file = is_enabled(), None
    if was_enabled:
        _faulthandler.report_fatal_signals(None)
    return was_enabled


def is_enabled() -> bool:
    """Return whether fatal signals are reported."""
    return _fatal_file is not None


def dump_traceback_later(timeout: float, repeat: bool = False, file: _File = None, exit: bool = False) -> None:
    """Dump the tracebacks of all threads after a number of seconds, once or repeatedly, and then perhaps exit."""
    global _watchdog
    if timeout <= 0:
        raise ValueError("timeout must be greater than 0")
    descriptor = _descriptor(file)
    seconds, microseconds = divmod(round(timeout * 1e6), 10**6)
    fraction = f".{microseconds:06}" if microseconds else ""
    heading = f"Timeout ({seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}{fraction})!\n"
    cancel_dump_traceback_later()
    pending = _thread.allocate_lock()
    pending.acquire()

    def watch(kept_open: _File = file) -> None:
        while not pending.acquire(timeout=timeout):
            os.write(descriptor, heading.encode())
            _dump(descriptor, None, True)
            if exit:
                os._exit(1)
            if not repeat:
                return

    _watchdog = pending, _thread.start_joinable_thread(watch)


def cancel_dump_traceback_later() -> None:
    """Cancel what dump_traceback_later() has arranged."""
    global _watchdog
    watchdog, _watchdog = _watchdog, None
    if watchdog:
        pending, thread = watchdog
        pending.release()
        thread.join()


def register(signum: int, file: _File = None, all_threads: bool = True, chain: bool = False) -> None:
    """Dump the tracebacks when a signal arrives, and then, if chain is true, call its earlier handler."""
    import signal

    if signum in (signal.SIGSEGV, signal.SIGFPE, signal.SIGABRT, signal.SIGBUS, signal.SIGILL):
        raise RuntimeError(f"signal {signum} cannot be registered, use enable() instead")
    descriptor = _descriptor(file)
    earlier: Callable[..., object] | int | None = _earlier_handlers.setdefault(signum, signal.getsignal(signum))

    def handle(number: int, frame: FrameType | None, kept_open: _File = file) -> None:
        _dump(descriptor, frame, all_threads)
        if chain and callable(earlier):
            earlier(number, frame)

    signal.signal(signum, handle)


def unregister(signum: int) -> bool:
    """Undo register(). Return whether the signal was registered."""
    import signal

    if signum not in _earlier_handlers:
        return False
    signal.signal(signum, _earlier_handlers.pop(signum))
    return True
