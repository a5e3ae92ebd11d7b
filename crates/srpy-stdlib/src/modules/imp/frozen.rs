//! The frozen modules: those of the library that start-up needs, which nothing on `sys.path` can hide.

use srpy_runtime::core::types::code::Code;
use srpy_runtime::prelude::*;

use crate::support::library;
use crate::support::library::File;

/// Each with the module whose source it has.
const ALIASES: &[(&str, &str)] = &[
    ("_frozen_importlib", "importlib._bootstrap"),
    ("_frozen_importlib_external", "importlib._bootstrap_external"),
    ("__hello_alias__", "__hello__"),
];

const ESSENTIAL: &[&str] = &["_frozen_importlib", "_frozen_importlib_external", "_srpy_importer", "zipimport"];

/// The ones that `-X frozen_modules=off` leaves to `sys.path`.
const OPTIONAL: &[&str] = &[
    "abc",
    "codecs",
    "io",
    "_collections_abc",
    "_sitebuiltins",
    "genericpath",
    "ntpath",
    "posixpath",
    "os",
    "site",
    "stat",
    "importlib.util",
    "importlib.machinery",
    "runpy",
    "__hello__",
    "__hello_alias__",
    "__phello__",
    "__phello__.ham",
    "__phello__.ham.eggs",
    "__phello__.spam",
];

pub(super) struct Frozen {
    pub original_name: &'static str,
    pub is_package: bool,
    file: &'static File,
}

pub(super) fn names(with_optional: bool) -> impl Iterator<Item = &'static str> {
    ESSENTIAL.iter().chain(if with_optional { OPTIONAL } else { &[] }).copied()
}

pub(super) fn find(name: &Str, with_optional: bool) -> Option<Frozen> {
    let name = names(with_optional).find(|known| *name == **known)?;
    let original_name = ALIASES.iter().find(|(alias, _)| *alias == name).map_or(name, |(_, original)| original);
    let stem = original_name.replace('.', "/");
    let package = library::file(&format!("{stem}/__init__.py"));
    let file = package.or_else(|| library::file(&format!("{stem}.py")))?;
    Some(Frozen { original_name, is_package: package.is_some(), file })
}

impl Frozen {
    pub fn code(&self, vm: &mut Vm) -> PyResult<Owned<Code>> {
        self.file.code(vm, Str::new(&format!("<frozen {}>", self.original_name))?.view())
    }
}
