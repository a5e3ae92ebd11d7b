"""The variables of sysconfig that depend on how the interpreter was built."""

from _srpy_sysconfigdata import build_time_vars


def config_vars() -> dict[str, str | int]:
    return {name: build_time_vars[name] for name in ("EXT_SUFFIX", "SOABI", "Py_DEBUG", "Py_GIL_DISABLED")}
