//! Packs the Python library into the crate: CPython's modules with our [`patches`], then those under `python/`.
//!
//! It writes `library.bin`, which holds the files and their bytecode end to end, and `library.rs`, their index in
//! order of path.

mod patches;

use std::collections::BTreeMap;
use std::fmt::Write;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::{env, fs, io};

/// Programs with windows, files for other systems, and what only RustPython uses.
const LEFT_OUT: &[&str] = &[
    "README.md",
    "_dummy_os.py",
    "_dummy_thread.py",
    "_pycodecs.py",
    "ctypes/macholib",
    "dummy_threading.py",
    "idlelib",
    "tkinter",
    "turtle.py",
    "turtledemo",
    "venv/scripts/nt",
];

type Files = BTreeMap<String, Vec<u8>>;

fn add_folder(files: &mut Files, folder: &Path, prefix: &str) -> io::Result<()> {
    for entry in folder.read_dir()? {
        let entry = entry?;
        let name = entry.file_name().to_string_lossy().into_owned();
        let path = format!("{prefix}{name}");
        if name.starts_with('.') || name == "__pycache__" || LEFT_OUT.contains(&&*path) {
            continue;
        }
        if entry.path().is_dir() {
            add_folder(files, &entry.path(), &format!("{path}/"))?;
        } else {
            files.insert(path, fs::read(entry.path())?);
        }
    }
    Ok(())
}

fn bytecode(path: &str, source: &[u8]) -> Vec<u8> {
    let source = str::from_utf8(source).unwrap_or_else(|error| panic!("{path}: {error}"));
    let code = srpy_compiler::compile(source, srpy_compiler::Mode::Exec);
    srpy_compiler::serial::encode(&code.unwrap_or_else(|error| panic!("{path}: {error:?}")))
}

fn main() -> io::Result<()> {
    println!("cargo::rerun-if-changed=patches");
    println!("cargo::rerun-if-changed=python");
    println!("cargo::rustc-env=SRPY_TARGET={}", env::var("TARGET").expect("cargo names the target"));

    let mut files = Files::new();
    add_folder(&mut files, Path::new(rustpython_pylib::LIB_PATH), "")?;
    let mut changes = Files::new();
    add_folder(&mut changes, Path::new("patches"), "")?;
    let misfits: Vec<_> =
        changes.values().flat_map(|patch| patches::apply(&mut files, &String::from_utf8_lossy(patch))).collect();
    assert!(misfits.is_empty(), "{}", misfits.join("\n\n"));
    // Where the built-in `license` looks.
    let licence = files.remove("PSF-LICENSE").expect("the library has a licence");
    files.insert("LICENSE.txt".into(), licence);
    add_folder(&mut files, Path::new("python"), "")?;

    let mut digest = DefaultHasher::new();
    files.hash(&mut digest);
    println!("cargo::rustc-env=SRPY_LIBRARY_DIGEST={:016x}", digest.finish());

    let (mut contents, mut index) = (Vec::new(), String::from("&[\n"));
    let mut append = |bytes: &[u8]| {
        contents.extend_from_slice(bytes);
        contents.len() - bytes.len()..contents.len()
    };
    // All bytecode comes first, so that a program pages in no source.
    let compiled: Vec<_> =
        files.iter().map(|(path, source)| path.ends_with(".py").then(|| append(&bytecode(path, source)))).collect();
    for ((path, source), bytecode) in files.iter().zip(compiled) {
        writeln!(index, "File {{ path: {path:?}, contents: {:?}, bytecode: {bytecode:?} }},", append(source))
            .expect("a string takes any text");
    }
    let output = PathBuf::from(env::var_os("OUT_DIR").expect("cargo names the output folder"));
    fs::write(output.join("library.bin"), contents)?;
    fs::write(output.join("library.rs"), index + "]")
}
