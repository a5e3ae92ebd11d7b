//! The attributes of `sys` that describe this implementation and how it was started.

use std::ffi::OsString;
use std::os::unix::ffi::OsStrExt;

use srpy_runtime::base::hash;
use srpy_runtime::core::types::module::Module;
use srpy_runtime::core::types::namespace::Namespace;
use srpy_runtime::core::types::set::FrozenSet;
use srpy_runtime::prelude::*;
use srpy_runtime::struct_sequence;

use super::Sys;
use crate::modules::imp::multiarch;
use crate::support::config::{Config, config, decode_os};
use crate::support::library;

/// The version of Python that this is.
pub const PYTHON_VERSION: [u8; 3] = [3, 14, 7];
pub(super) const DEFAULT_MAX_STR_DIGITS: u32 = 4300;

/// `sys.version`, in the form that `platform` parses.
pub fn version() -> String {
    let ([major, minor, micro], own) = (PYTHON_VERSION, env!("CARGO_PKG_VERSION"));
    format!("{major}.{minor}.{micro} free-threading build (srpy {own}) [rustc]")
}

struct_sequence! {
    /// A version, as a named tuple.
    VersionInfo: "sys" "version_info" (major, minor, micro, releaselevel, serial) sealed(true)
}

struct_sequence! {
    /// What the command's flags and variables have chosen.
    Flags: "sys" "flags" (
        debug, inspect, interactive, optimize, dont_write_bytecode, no_user_site, no_site, ignore_environment, verbose,
        bytes_warning, quiet, hash_randomization, isolated, dev_mode, utf8_mode, warn_default_encoding, safe_path,
        int_max_str_digits,
    ) hidden(gil, thread_inherit_context, context_aware_warnings) sealed(true)
}

struct_sequence! {
    /// The limits and the precision of floats.
    FloatInfo: "sys" "float_info"
    (max, max_exp, max_10_exp, min, min_exp, min_10_exp, dig, mant_dig, epsilon, radix, rounds)
}

struct_sequence! {
    /// How integers are stored, and the limits on converting them to text.
    IntInfo: "sys" "int_info" (bits_per_digit, sizeof_digit, default_max_str_digits, str_digits_check_threshold)
}

struct_sequence! {
    /// The parameters of hashing.
    HashInfo: "sys" "hash_info" (width, modulus, inf, nan, imag, algorithm, hash_bits, seed_bits, cutoff)
}

struct_sequence! {
    /// What threads and locks are built on.
    ThreadInfo: "sys" "thread_info" (name, lock, version)
}

/// The values of expressions of any types.
macro_rules! values {
    ($($value:expr),* $(,)?) => { &[$($value.into_value()?),*] };
}

/// The version as a named tuple, and as `hexversion` has it.
fn describe_version(vm: &mut Vm, [major, minor, micro]: [u8; 3]) -> PyResult<(Value, u32)> {
    let info = VersionInfo::build(vm, values![major, minor, micro, "final", 0])?;
    Ok((info, u32::from_be_bytes([major, minor, micro, 0xF0])))
}

fn implementation(vm: &mut Vm) -> PyResult {
    let parts = [env!("CARGO_PKG_VERSION_MAJOR"), env!("CARGO_PKG_VERSION_MINOR"), env!("CARGO_PKG_VERSION_PATCH")];
    // Installers serve a free-threaded Python only under CPython's name.
    let (name, version) = match config(vm).has_cpython_layout {
        true => ("cpython", PYTHON_VERSION),
        false => ("srpy", parts.map(|part| part.parse().unwrap_or(u8::MAX))),
    };
    let (version, hexversion) = describe_version(vm, version)?;
    let entries = [
        (name!("name"), name.into_value()?),
        (name!("cache_tag"), "srpy-314".into_value()?),
        (name!("version"), version),
        (name!("hexversion"), hexversion.into_value()?),
        (name!("_multiarch"), multiarch().into_value()?),
        (name!("supports_isolated_interpreters"), boolean(false)),
    ];
    Namespace::around(vm, Dict::from_names(entries.into_iter())?).into_value()
}

/// The modules of CPython's library that are not part of this binary. Some are for other systems.
const ABSENT_MODULES: &str = "_dbm _gdbm _interpchannels _interpqueues _interpreters _overlapped _remote_debugging \
    _scproxy _statistics _tkinter _tracemalloc _winapi _wmi idlelib msvcrt nt tkinter turtle turtledemo winreg winsound";

/// The top-level modules of the library, whether or not they are built, without those that only its tests use.
fn library_names(vm: &mut Vm) -> PyResult<Owned<FrozenSet>> {
    let is_listed = |name: &&str| !["LICENSE", "__hello__", "__phello__"].iter().any(|start| name.starts_with(start));
    let in_python = library::list("").into_iter().filter(is_listed).map(|name| name.trim_end_matches(".py"));
    let names = in_python
        .chain(vm.interpreter().native_modules.iter().map(|module| module.name))
        .chain(["builtins", "sys", "_frozen_importlib", "_frozen_importlib_external"])
        .chain(ABSENT_MODULES.split(' '));
    let names = names.map(|name| name.into_value()).collect::<PyResult<Vec<_>>>()?;
    FrozenSet::from_items(vm, Owned::view_all(&names))
}

fn flags(vm: &mut Vm, config: &Config) -> PyResult {
    let fields = values![
        config.debug,
        config.inspect,
        config.interactive,
        config.optimize,
        u8::from(config.dont_write_bytecode),
        u8::from(config.no_user_site),
        u8::from(config.no_site),
        u8::from(config.ignore_environment),
        config.verbose,
        config.bytes_warning,
        config.quiet,
        u8::from(config.hash_seed != Some(0)),
        u8::from(config.isolated),
        config.dev_mode,
        u8::from(config.utf8_mode),
        u8::from(config.warn_default_encoding),
        config.safe_path,
        config.int_max_str_digits.unwrap_or(DEFAULT_MAX_STR_DIGITS),
        0,
        u8::from(config.thread_inherit_context),
        u8::from(config.context_aware_warnings),
    ];
    Flags::build(vm, fields)
}

fn x_options(vm: &mut Vm, options: &[OsString]) -> PyResult<Owned<Dict>> {
    let dict = Dict::new();
    for option in options {
        let mut parts = option.as_bytes().splitn(2, |&byte| byte == b'=').map(std::ffi::OsStr::from_bytes);
        let name = decode_os(parts.next().unwrap_or_default())?;
        dict.set_str(vm, name.view(), parts.next().map_or(Ok(boolean(true)), |value| decode_os(value).into_value())?)?;
    }
    Ok(dict)
}

fn texts(items: &[impl AsRef<std::ffi::OsStr>]) -> Vec<PyResult<Owned<Str>>> {
    items.iter().map(|item| decode_os(item.as_ref())).collect()
}

#[functions(FACTS)]
impl Sys {
    #[init]
    fn describe_implementation(sys: Ref<'_, Module>, vm: &mut Vm) -> PyResult<()> {
        let (version_info, hexversion) = describe_version(vm, PYTHON_VERSION)?;
        let float_info = values![
            f64::MAX,
            f64::MAX_EXP,
            f64::MAX_10_EXP,
            f64::MIN_POSITIVE,
            f64::MIN_EXP,
            f64::MIN_10_EXP,
            f64::DIGITS,
            f64::MANTISSA_DIGITS,
            f64::EPSILON,
            f64::RADIX,
            1,
        ];
        let hash_info = values![64, hash::MODULUS, 314_159, 0, 1_000_003, "foldhash", 64, 64, 0];
        // Locks are built on neither of the two kinds that `thread_info` can name.
        let thread_library = crate::ffi::confstr(libc::_CS_GNU_LIBPTHREAD_VERSION).ok().flatten();
        let thread_library = thread_library.and_then(|name| String::from_utf8(name).ok());
        let mut native: Vec<_> =
            vm.interpreter().native_modules.iter().map(|module| module.name).chain(["builtins", "sys"]).collect();
        native.sort_unstable();
        let native = Tuple::new(native.into_iter().map(|name| Str::intern_text(name).any().own()));
        let facts = [
            ("version", version().into_value()),
            ("version_info", Ok(version_info)),
            ("hexversion", hexversion.into_value()),
            ("implementation", implementation(vm)),
            ("float_info", FloatInfo::build(vm, float_info)),
            ("int_info", IntInfo::build(vm, values![64, 8, DEFAULT_MAX_STR_DIGITS, 640])),
            ("hash_info", HashInfo::build(vm, hash_info)),
            ("thread_info", ThreadInfo::build(vm, values!["pthread", (), thread_library])),
            ("builtin_module_names", native.into_value()),
            ("stdlib_module_names", library_names(vm).into_value()),
            ("abiflags", "t".into_value()),
            ("api_version", 1013.into_value()),
            ("byteorder", if cfg!(target_endian = "little") { "little" } else { "big" }.into_value()),
            (
                "copyright",
                "Copyright (c) the srpy contributors.\n\nThe library: Copyright (c) 2001 Python Software Foundation."
                    .into_value(),
            ),
            ("float_repr_style", "short".into_value()),
            ("maxsize", isize::MAX.into_value()),
            ("maxunicode", u32::from(char::MAX).into_value()),
            ("platform", std::env::consts::OS.into_value()),
            ("platlibdir", "lib".into_value()),
            ("_framework", "".into_value()),
            ("_git", ("srpy", "", "").into_value()),
            ("_home", Ok(none())),
        ];
        facts.into_iter().try_for_each(|(name, value)| sys.add(vm, name, value))
    }

    #[init]
    fn describe_start(sys: Ref<'_, Module>, vm: &mut Vm) -> PyResult<()> {
        let config = config(vm);
        let library = config.library_path();
        let paths = [
            ("executable", &config.executable),
            ("_base_executable", &config.base_executable),
            ("prefix", &config.prefix),
            ("exec_prefix", &config.prefix),
            ("base_prefix", &config.base_prefix),
            ("base_exec_prefix", &config.base_prefix),
            ("_stdlib_dir", &library),
        ];
        paths.into_iter().try_for_each(|(name, path)| sys.add(vm, name, decode_os(path.as_os_str())))?;
        let arguments = if config.arguments.is_empty() { texts(&[""]) } else { texts(&config.arguments) };
        let mut search_path = config.search_path.clone();
        search_path.extend(Some(library).filter(|library| !config.search_path.contains(library)));
        let facts = [
            ("argv", arguments.into_value()),
            ("orig_argv", texts(&config.command_line).into_value()),
            ("path", texts(&search_path).into_value()),
            ("pycache_prefix", config.pycache_prefix.as_ref().map(|path| decode_os(path.as_os_str())).into_value()),
            ("warnoptions", texts(&config.warn_options).into_value()),
            ("_xoptions", x_options(vm, &config.x_options).into_value()),
            ("flags", flags(vm, &config)),
            ("dont_write_bytecode", config.dont_write_bytecode.into_value()),
            ("modules", vm.interpreter().modules.clone().into_value()),
            ("meta_path", List::default().into_object().into_value()),
            ("path_hooks", List::default().into_object().into_value()),
            ("path_importer_cache", Dict::new().into_value()),
        ];
        facts.into_iter().try_for_each(|(name, value)| sys.add(vm, name, value))
    }
}
