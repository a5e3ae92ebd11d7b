//! The modules for text and its encodings.

mod array;
mod binascii;
mod codecs;
mod csv;
mod json;
mod string;
mod unicodedata;

use srpy_runtime::native::ModuleDef;

pub(crate) const MODULES: &[ModuleDef] = &[
    array::ArrayModule::MODULE,
    binascii::Binascii::MODULE,
    codecs::Codecs::MODULE,
    csv::Csv::MODULE,
    json::Json::MODULE,
    string::StringModule::MODULE,
    unicodedata::UnicodeData::MODULE,
];
