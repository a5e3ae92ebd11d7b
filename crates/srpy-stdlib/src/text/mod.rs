//! The modules for text and its encodings.

mod binascii;
mod codecs;
mod string;
mod unicodedata;

use srpy_runtime::native::ModuleDef;

pub(crate) const MODULES: &[ModuleDef] =
    &[binascii::Binascii::MODULE, codecs::Codecs::MODULE, string::StringModule::MODULE];
