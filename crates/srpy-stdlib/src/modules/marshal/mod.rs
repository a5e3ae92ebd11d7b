//! `marshal`
//!
//! Data has CPython's format, up to its version 5, so each reads the other's. Code is a file name and a byte string
//! in the format of [`srpy_compiler::serial`].

mod cycles;
mod read;
mod write;

use srpy_runtime::prelude::*;

use self::read::{Reader, Source};

const VERSION: i32 = 5;
const MAX_DEPTH: u32 = 2000;
/// Big integers are written in digits of this many bits.
const DIGIT_BITS: usize = 15;

/// The byte that starts each value.
mod tag {
    /// Added to a tag when a later [`REFERENCE`] may name the value.
    pub const IS_NUMBERED: u8 = 0x80;

    pub const END: u8 = b'0';
    pub const NONE: u8 = b'N';
    pub const FALSE: u8 = b'F';
    pub const TRUE: u8 = b'T';
    pub const STOP_ITERATION: u8 = b'S';
    pub const ELLIPSIS: u8 = b'.';
    pub const INT: u8 = b'i';
    pub const INT_64: u8 = b'I';
    pub const BIG_INT: u8 = b'l';
    pub const FLOAT_TEXT: u8 = b'f';
    pub const FLOAT: u8 = b'g';
    pub const COMPLEX_TEXT: u8 = b'x';
    pub const COMPLEX: u8 = b'y';
    pub const BYTES: u8 = b's';
    pub const STR: u8 = b'u';
    pub const INTERNED_STR: u8 = b't';
    pub const ASCII: u8 = b'a';
    pub const INTERNED_ASCII: u8 = b'A';
    pub const SHORT_ASCII: u8 = b'z';
    pub const INTERNED_SHORT_ASCII: u8 = b'Z';
    pub const TUPLE: u8 = b'(';
    pub const SHORT_TUPLE: u8 = b')';
    pub const LIST: u8 = b'[';
    pub const DICT: u8 = b'{';
    pub const SET: u8 = b'<';
    pub const FROZEN_SET: u8 = b'>';
    pub const SLICE: u8 = b':';
    pub const REFERENCE: u8 = b'r';
    pub const CPYTHON_CODE: u8 = b'c';
    pub const CODE: u8 = b'C';
}

pub struct Marshal;

/// A binary format for Python's basic values and for code. Do not load data that you do not trust.
#[module(name = "marshal")]
impl Marshal {
    #[constant]
    fn version() -> i32 {
        VERSION
    }

    /// Return the bytes for a value. A value that has no format raises ValueError.
    fn dumps(
        vm: &mut Vm,
        value: ValueRef<'_>,
        #[default(VERSION)] version: i32,
        #[keyword]
        #[default(true)]
        allow_code: bool,
    ) -> PyResult<Owned<Bytes>> {
        vm.audit("marshal.dumps", &[value, int(version.into()).view()])?;
        Bytes::new(&write::write(vm, value, version, allow_code)?)
    }

    /// Write the bytes for a value to a binary file.
    fn dump(
        vm: &mut Vm,
        value: ValueRef<'_>,
        file: ValueRef<'_>,
        #[default(VERSION)] version: i32,
        #[keyword]
        #[default(true)]
        allow_code: bool,
    ) -> PyResult {
        let bytes = Marshal::dumps(vm, value, version, allow_code)?;
        vm.call_method(file, name!("write"), &[bytes.any()])
    }

    /// Return the first value in some bytes.
    fn loads(
        vm: &mut Vm,
        bytes: BytesLike<'_>,
        #[keyword]
        #[default(true)]
        allow_code: bool,
    ) -> PyResult {
        if vm.is_audited() {
            vm.audit("marshal.loads", &[Bytes::new(&bytes)?.any()])?;
        }
        Reader::new(Source::Memory(&bytes), allow_code).read(vm)
    }

    /// Read one value from a binary file.
    fn load(
        vm: &mut Vm,
        file: ValueRef<'_>,
        #[keyword]
        #[default(true)]
        allow_code: bool,
    ) -> PyResult {
        let nothing = vm.call_method(file, name!("read"), &[int(0).view()])?;
        if nothing.view().downcast::<Bytes>().is_none() {
            return Err(error!(TypeError, "file.read() returned not bytes but {}", nothing.view().type_name()));
        }
        vm.audit("marshal.load", &[])?;
        Reader::new(Source::File(file), allow_code).read(vm)
    }
}
