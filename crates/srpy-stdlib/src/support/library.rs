//! The Python library that is part of the binary, as a tree of files.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use srpy_compiler::serial;
use srpy_runtime::core::types::code::Code;
use srpy_runtime::prelude::*;

pub(crate) struct File {
    /// From the root of the library, with `/` between the parts.
    pub path: &'static str,
    contents: Range<usize>,
    /// As it is without `-O`.
    bytecode: Option<Range<usize>>,
}

static CONTENTS: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/library.bin"));
/// In order of path.
static FILES: &[File] = include!(concat!(env!("OUT_DIR"), "/library.rs"));

pub(crate) fn files() -> &'static [File] {
    FILES
}

pub(crate) fn file(path: &str) -> Option<&'static File> {
    FILES.binary_search_by_key(&path, |file| file.path).ok().map(|index| &FILES[index])
}

/// The names of the files and folders in a folder. The root is `""`.
pub(crate) fn list(folder: &str) -> Vec<&'static str> {
    let prefix = if folder.is_empty() { String::new() } else { format!("{folder}/") };
    let below = FILES[FILES.partition_point(|file| *file.path < *prefix)..].iter();
    let mut names: Vec<_> = below.map_while(|file| file.path.strip_prefix(&prefix)?.split('/').next()).collect();
    names.dedup();
    names
}

impl File {
    pub fn contents(&self) -> &'static [u8] {
        &CONTENTS[self.contents.clone()]
    }

    pub fn code(&self, vm: &mut Vm, filename: Ref<'_, Str>) -> PyResult<Owned<Code>> {
        if let Some(bytecode) = self.bytecode.clone().filter(|_| vm.interpreter().optimize.load(Relaxed) == 0) {
            return Code::new(vm, Arc::new(serial::decode_embedded(&CONTENTS[bytecode])), filename);
        }
        let source =
            std::str::from_utf8(self.contents()).map_err(|_| error!(ValueError, "{} is not source", self.path))?;
        vm.compile(source, filename, srpy_compiler::Mode::Exec)
    }
}
