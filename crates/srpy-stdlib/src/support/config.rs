//! The choices that are made before an interpreter starts.

use std::ffi::OsString;
use std::path::PathBuf;
use std::sync::{Arc, OnceLock};

use srpy_runtime::prelude::*;

/// Our folder under a prefix.
pub const LIBRARY_FOLDER: &str = "lib/srpy3.14t";

/// What the command's flags and variables set. The default suits an embedded interpreter.
#[derive(Clone, Debug, Default)]
pub struct Config {
    /// `sys.argv`
    pub arguments: Vec<OsString>,
    /// `sys.orig_argv`
    pub command_line: Vec<OsString>,
    pub executable: PathBuf,
    /// The executable outside any virtual environment.
    pub base_executable: PathBuf,
    pub prefix: PathBuf,
    pub base_prefix: PathBuf,
    /// The copy of the library's source, if there is one.
    pub library_on_disk: Option<PathBuf>,
    /// Whether this is a virtual environment laid out as CPython's, in which we go by that name.
    pub has_cpython_layout: bool,
    /// The entries of `sys.path` before the library.
    pub search_path: Vec<PathBuf>,
    pub pycache_prefix: Option<PathBuf>,
    pub warn_options: Vec<OsString>,
    pub x_options: Vec<OsString>,
    /// `encoding:errors` for the standard streams. Either part may be empty.
    pub io_encoding: Option<String>,
    /// `None` stands for `"default"`.
    pub check_hash_based_pycs: Option<String>,
    pub int_max_str_digits: Option<u32>,
    pub cpu_count: Option<u32>,
    pub hash_seed: Option<u32>,
    pub bytes_warning: u8,
    pub debug: u8,
    pub import_time: u8,
    pub inspect: u8,
    pub interactive: u8,
    pub optimize: u8,
    pub quiet: u8,
    pub verbose: u8,
    pub context_aware_warnings: bool,
    pub dev_mode: bool,
    pub dont_write_bytecode: bool,
    pub fault_handler: bool,
    pub ignore_environment: bool,
    pub isolated: bool,
    pub no_debug_ranges: bool,
    pub no_frozen_modules: bool,
    pub no_site: bool,
    pub no_user_site: bool,
    pub safe_path: bool,
    pub thread_inherit_context: bool,
    pub unbuffered: bool,
    pub utf8_mode: bool,
    pub warn_default_encoding: bool,
}

impl Config {
    /// The entry of `sys.path` that stands for the embedded library.
    pub fn library_path(&self) -> PathBuf {
        self.library_on_disk.clone().unwrap_or_else(|| PathBuf::from("/").join(&self.base_prefix).join(LIBRARY_FOLDER))
    }

    /// Whether code with this filename is part of the embedded library.
    pub(crate) fn is_library_file(&self, filename: &Str) -> bool {
        let inside = filename.as_bytes().strip_prefix(self.library_path().join("").as_os_str().as_encoded_bytes());
        filename.as_bytes().starts_with(b"<frozen ") || inside.is_some_and(|path| !path.starts_with(b"site-packages/"))
    }
}

#[derive(Object, Default)]
struct Chosen(OnceLock<Arc<Config>>);

pub(crate) fn config(vm: &mut Vm) -> Arc<Config> {
    vm.interpreter_state::<Chosen>().0.get_or_init(Arc::default).clone()
}

/// Only an interpreter's first choice counts.
pub(crate) fn choose(vm: &mut Vm, config: Config) {
    vm.interpreter_state::<Chosen>().0.get_or_init(|| Arc::new(config));
}

/// A path, an argument or a variable, as `os.fsdecode` gives it.
pub fn decode_os(text: &std::ffi::OsStr) -> PyResult<Owned<Str>> {
    Str::fs_decode(text.as_encoded_bytes())
}
