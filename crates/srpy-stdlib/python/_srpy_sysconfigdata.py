"""The variables that sysconfig reports.

Those for the C compiler let a build get as far as the missing headers, where optional extensions are left out.
"""

import sys

_version = "{}.{}".format(*sys.version_info)
_multiarch: str = sys.implementation._multiarch
_abi = f"cpython-{_version.replace('.', '')}{sys.abiflags}-{_multiarch}"
# Build tools derive the ABI from this name. Nothing links to the file, as in CPython's own static build.
_library = f"libpython{_version}{sys.abiflags}.a"
_has_old_layout = sys.prefix != sys.base_prefix and sys.implementation.name != "cpython"

build_time_vars: dict[str, str | int] = {
    "ABIFLAGS": sys.abiflags,
    "AR": "ar",
    "ARFLAGS": "rcs",
    "BINDIR": sys._base_executable.rpartition("/")[0],
    "CC": "cc",
    "CCSHARED": "-fPIC",
    "CFLAGS": "-O2 -DNDEBUG",
    "CXX": "c++",
    "EXE": "",
    "EXT_SUFFIX": f".{_abi}.so",
    "HOST_GNU_TYPE": _multiarch,
    "LDCXXSHARED": "c++ -shared",
    "LDFLAGS": "",
    "LDLIBRARY": _library,
    "LDSHARED": "cc -shared",
    "LDVERSION": _version + sys.abiflags,
    "LIBDEST": sys._stdlib_dir,
    "LIBDIR": f"{sys.base_prefix}/{sys.platlibdir}",
    "LIBRARY": _library,
    "MACHDEP": sys.platform,
    "MULTIARCH": _multiarch,
    "PY_COERCE_C_LOCALE": 1,
    "Py_DEBUG": 0,
    "Py_ENABLE_SHARED": 0,
    "Py_GIL_DISABLED": 1,
    "SHLIB_SUFFIX": ".so",
    "SIZEOF_LONG": 8,
    "SIZEOF_SIZE_T": 8,
    "SIZEOF_TIME_T": 8,
    "SIZEOF_VOID_P": 8,
    "SIZEOF_WCHAR_T": 4,
    "SOABI": _abi,
    "TZPATH": "/usr/share/zoneinfo:/usr/lib/zoneinfo:/usr/share/lib/zoneinfo:/etc/zoneinfo",
    "VERSION": _version,
    "WITH_DOC_STRINGS": 1,
    "exec_prefix": sys.base_exec_prefix,
    "host_exec_prefix": sys.base_exec_prefix,
    "host_prefix": sys.base_prefix,
    "prefix": sys.base_prefix,
    "venv_implementation": "srpy" if _has_old_layout else "python",
}
