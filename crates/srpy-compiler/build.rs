//! Takes a fingerprint of the compiler's source, by which it knows its own bytecode.

use std::hash::{DefaultHasher, Hasher};
use std::path::{Path, PathBuf};
use std::{env, fs, io};

fn add(hasher: &mut DefaultHasher, path: &Path) -> io::Result<()> {
    if path.is_file() {
        hasher.write(&fs::read(path)?);
        return Ok(());
    }
    let mut entries = path.read_dir()?.map(|entry| Ok(entry?.path())).collect::<io::Result<Vec<_>>>()?;
    entries.sort();
    entries.iter().try_for_each(|entry| add(hasher, entry))
}

fn main() -> io::Result<()> {
    println!("cargo::rerun-if-changed=src");
    let mut hasher = DefaultHasher::new();
    add(&mut hasher, Path::new("src"))?;
    let output = PathBuf::from(env::var_os("OUT_DIR").expect("cargo names the output folder"));
    fs::write(output.join("fingerprint.rs"), (hasher.finish() as u32).to_string())
}
