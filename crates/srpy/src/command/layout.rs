//! Where the executable is, and the prefixes under which packages are installed.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::path::{Component, Path, PathBuf};

use srpy_stdlib::{Config, LIBRARY_FOLDER};

use super::environment::variable;

/// As `os.path.abspath`: it follows no link.
pub fn absolute(path: &Path) -> PathBuf {
    let mut result = if path.is_absolute() { PathBuf::new() } else { std::env::current_dir().unwrap_or_default() };
    for component in path.components() {
        match component {
            Component::CurDir => {}
            Component::ParentDir => drop(result.pop()),
            other => result.push(other),
        }
    }
    result
}

/// The path that the command was called by. It is a link inside a virtual environment.
fn called_path(name: &Path, real: &Path) -> Option<PathBuf> {
    let identity = |path: &Path| path.metadata().ok().map(|status| (status.dev(), status.ino()));
    let own = identity(real)?;
    let leads_here = |path: &PathBuf| identity(path) == Some(own);
    if name.as_os_str().as_bytes().contains(&b'/') {
        return Some(absolute(name)).filter(leads_here);
    }
    std::env::split_paths(&std::env::var_os("PATH")?).map(|folder| absolute(&folder.join(name))).find(leads_here)
}

/// The folder above the executable's own, as `/usr` is for `/usr/bin/srpy`.
fn prefix_of(executable: &Path) -> PathBuf {
    executable.ancestors().nth(2).unwrap_or(Path::new("/")).into()
}

/// The text of the `pyvenv.cfg` beside the executable or above it.
fn environment_settings(executable: &Path) -> Option<String> {
    let bytes = executable.ancestors().skip(1).take(2).find_map(|folder| std::fs::read(folder.join("pyvenv.cfg")).ok());
    bytes.map(|bytes| String::from_utf8_lossy(&bytes).into())
}

/// The folder of an environment's base executable (PEP 405).
fn home_of(settings: &str) -> Option<&Path> {
    let mut pairs = settings.lines().filter_map(|line| line.split_once('='));
    pairs.find(|(key, _)| key.trim().eq_ignore_ascii_case("home")).map(|(_, value)| Path::new(value.trim()))
}

/// The executable that an environment was made from. There is none if it is another Python's, into which we have
/// been installed as a package.
fn base_of_environment(executable: &Path, real: &Path, settings: &str) -> Option<PathBuf> {
    if real.parent() != executable.parent()?.canonicalize().ok().as_deref() {
        return Some(real.into());
    }
    // The executable is a file of the environment. Its size is enough to tell a copy of it from another Python.
    let size = |path: &Path| path.metadata().ok().map(|status| status.len());
    if size(&real.with_file_name("python")).is_some_and(|other| Some(other) != size(real)) {
        return None;
    }
    let home = home_of(settings).unwrap_or(Path::new("/"));
    let mut copies = [real.file_name()?, "python".as_ref(), "python3".as_ref()].map(|name| home.join(name)).into_iter();
    let original = copies.find(|path| size(path) == size(real)).unwrap_or_else(|| home.join("srpy"));
    Some(original.canonicalize().unwrap_or(original))
}

/// A file `EXECUTABLE._pth` lists all of `sys.path`, and isolates the interpreter.
fn apply_path_file(config: &mut Config) {
    let Ok(text) = std::fs::read(config.executable.with_added_extension("_pth")) else { return };
    (config.isolated, config.ignore_environment, config.no_site) = (true, true, true);
    let lines = text.split(|&byte| byte == b'\n').filter_map(|line| line.split(|&byte| byte == b'#').next());
    for line in lines.map(<[u8]>::trim_ascii).filter(|line| !line.is_empty()) {
        match line {
            b"import site" => config.no_site = false,
            path => {
                config.search_path.push(absolute(&config.executable.with_file_name("").join(OsStr::from_bytes(path))))
            }
        }
    }
}

pub fn locate(config: &mut Config) {
    let real = std::env::current_exe().unwrap_or_default();
    let called = config.command_line.first().and_then(|name| called_path(Path::new(name), &real));
    config.executable = called.unwrap_or_else(|| real.clone());
    apply_path_file(config);
    let settings = environment_settings(&config.executable);
    let base = settings.and_then(|settings| base_of_environment(&config.executable, &real, &settings));
    let installed = base.as_ref().unwrap_or(&real);
    // An environment of copies outlives its base.
    let existing = base.as_ref().filter(|base| base.exists());
    config.base_executable = existing.unwrap_or(&config.executable).clone();
    let home = variable(config, "PYTHONHOME").and_then(|home| std::env::split_paths(&home).next());
    config.base_prefix = home.map_or_else(|| prefix_of(installed), |home| absolute(&home));
    config.prefix = if base.is_some() { prefix_of(&config.executable) } else { config.base_prefix.clone() };
    // Release 0.1 laid environments out as a prefix of our own.
    config.has_cpython_layout =
        config.prefix != config.base_prefix && !config.prefix.join(LIBRARY_FOLDER).join("site-packages").is_dir();
    config.library_on_disk = srpy_stdlib::library_on_disk(existing.unwrap_or(&real));
}
