//! Our changes to CPython's library, and the undoing of RustPython's.

use crate::Files;

enum Edit {
    /// Replaces every occurrence.
    Replace(&'static str, &'static str),
    /// Removes from the start of the first text up to the start of the second, or to the end if that is empty.
    Cut(&'static str, &'static str),
}

use Edit::{Cut, Replace};

const IMPORTLIB: &str = "importlib/_bootstrap_external.py";

const PATCHES: &[(&str, Edit)] = &[
    ("_compat_pickle.py", Cut("# NOTE: RUSTPYTHON exceptions", "for excname in PYTHON2_EXCEPTIONS")),
    ("json/decoder.py", Cut("    # RUSTPYTHON SPECIFIC", "    # Note that this exception")),
    ("unittest/__init__.py", Cut("# XXX: RUSTPYTHON", "")),
    // A cache file that is damaged, or from another build, costs only a recompile.
    (
        IMPORTLIB,
        Replace(
            "return _compile_bytecode(bytes_data, name=fullname,
                                                 bytecode_path=bytecode_path,
                                                 source_path=source_path)",
            "try: return _compile_bytecode(bytes_data, fullname,
                                                      bytecode_path, source_path)
                        except (EOFError, ImportError, TypeError, ValueError): pass",
        ),
    ),
    (IMPORTLIB, Replace("_imp._fix_co_filename(", "code = _imp._fix_co_filename(")),
    // It takes longer to import than all the rest, and many programs that import this module make no dataclass.
    ("dataclasses.py", Replace("import inspect\n", "")),
    ("dataclasses.py", Replace("inspect.signature(", "__import__('inspect').signature(")),
    ("dataclasses.py", Replace("inspect.unwrap(", "__import__('inspect').unwrap(")),
    // The library's own files are not on disk.
    (
        "linecache.py",
        Replace(
            "        basename = filename\n",
            "        basename = filename
        from _srpy_importer import read
        if isinstance(fullname, str) and (data := read(fullname)) is not None:
            lines = [line.decode() for line in data.splitlines(True)]
            cache[filename] = len(data), None, lines, fullname
            return lines\n",
        ),
    ),
    // The command leaves the text of `-c` here, rather than import this module for it.
    (
        "linecache.py",
        Replace(
            "        _interactive_cache[key] = entry\n",
            "        _interactive_cache[key] = entry


if _command := vars(__import__('sys')).pop('_command_source', None):
    _register_code(*_command)
del _command\n",
        ),
    ),
    (
        "venv/__init__.py",
        Replace(
            "        self.install_scripts(context, path)\n",
            "        from importlib.resources import as_file, files
        with as_file(files(__name__) / 'scripts') as path:
            self.install_scripts(context, str(path))\n",
        ),
    ),
    (
        "sysconfig/__init__.py",
        Replace("f'_sysconfigdata_{sys.abiflags}_{sys.platform}_{multiarch}'", "'_srpy_sysconfigdata'"),
    ),
    // Starting imports neither `os` nor `stat`.
    ("site.py", Replace("\nimport os\n", "\nif sys.flags.no_site: import os\nelse: from _srpy_early_os import os\n")),
    ("_sitebuiltins.py", Replace("        import os\n", "        from _srpy_early_os import os\n")),
    ("site.py", Replace("import stat\n", "")),
    ("site.py", Replace("    if ((getattr(st, 'st_flags'", "    import stat\n    if ((getattr(st, 'st_flags'")),
    ("site.py", Replace("os.environ.get(\"PYTHONUSERBASE\"", "os.getenv(\"PYTHONUSERBASE\"")),
    ("site.py", Replace("    env = os.environ\n", "")),
    ("site.py", Replace("'__PYVENV_LAUNCHER__' in env:", "'__PYVENV_LAUNCHER__' in os.environ:")),
    // Packages are installed apart from CPython's.
    ("site.py", Replace("'RustPython' # XXX: RUSTPYTHON; for site-packages", "'srpy'")),
    ("site.py", Replace("/lib/rustpython", "/lib/srpy")),
    ("sysconfig/__init__.py", Replace("'RustPython'  # XXX: RUSTPYTHON; For site-packages", "'srpy'")),
    ("platform.py", Replace("        # XXX: RUSTPYTHON support\n", "")),
    ("platform.py", Replace("\"RustPython\"", "'srpy'")),
];

/// Panics if a patch no longer fits its file.
pub fn apply(files: &mut Files) {
    for (path, edit) in PATCHES {
        let contents = files.get_mut(*path).unwrap_or_else(|| panic!("{path} is not in the library"));
        let mut text = String::from_utf8(std::mem::take(contents)).expect("the library is UTF-8");
        let find = |wanted: &str, from: usize| {
            from + text[from..].find(wanted).unwrap_or_else(|| panic!("{path} does not contain {wanted:?}"))
        };
        match *edit {
            Replace(old, new) => {
                find(old, 0);
                text = text.replace(old, new);
            }
            Cut(first, next) => {
                let start = find(first, 0);
                let end = if next.is_empty() { text.len() } else { find(next, start) };
                text.replace_range(start..end, "");
            }
        }
        *contents = text.into_bytes();
    }
}
