//! Where the executable is, and the prefixes under which packages are installed.

use std::os::unix::ffi::OsStrExt;
use std::path::{Component, Path, PathBuf};

use srpy_stdlib::Config;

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
    let leads_here = |path: &PathBuf| path.canonicalize().is_ok_and(|target| target == real);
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
fn virtual_environment(executable: &Path) -> Option<String> {
    executable.ancestors().skip(1).take(2).find_map(|folder| std::fs::read_to_string(folder.join("pyvenv.cfg")).ok())
}

pub fn locate(config: &mut Config) {
    let real = std::env::current_exe().unwrap_or_default();
    let called = config.command_line.first().and_then(|name| called_path(Path::new(name), &real));
    config.executable = called.unwrap_or_else(|| real.clone());
    let environment = virtual_environment(&config.executable);
    config.base_executable = match &environment {
        // The executable may be a copy.
        Some(text) => text.lines().find_map(|line| line.strip_prefix("executable = ")).map_or(real.clone(), Into::into),
        None => config.executable.clone(),
    };
    let installed = if environment.is_some() { &config.base_executable } else { &real };
    let home = variable(config, "PYTHONHOME").and_then(|home| std::env::split_paths(&home).next());
    config.base_prefix = home.map_or_else(|| prefix_of(installed), |home| absolute(&home));
    config.prefix = if environment.is_some() { prefix_of(&config.executable) } else { config.base_prefix.clone() };
}
