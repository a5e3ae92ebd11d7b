//! Code objects.

mod attributes;
mod source;

use std::sync::Arc;

use parking_lot::Mutex;
pub use source::Origin;
use srpy_compiler::{self as compiler, Constant};

use super::bytes::Bytes;
use super::int::Int;
use super::singleton::Ellipsis;
use crate::prelude::*;

/// Leads each thread to its own lowering of a code object.
pub(crate) struct CodeKey {
    /// Small, because it passes to another code object when this one dies.
    pub index: usize,
    /// Never used again, and never zero.
    pub id: u64,
}

struct Keys {
    unused_indices: Vec<usize>,
    next_index: usize,
    last_id: u64,
}

static KEYS: Mutex<Keys> = Mutex::new(Keys { unused_indices: Vec::new(), next_index: 0, last_id: 0 });

impl CodeKey {
    fn new() -> CodeKey {
        let keys = &mut *KEYS.lock();
        keys.last_id += 1;
        let index = keys.unused_indices.pop().unwrap_or(keys.next_index);
        keys.next_index = keys.next_index.max(index + 1);
        CodeKey { index, id: keys.last_id }
    }
}

impl Drop for CodeKey {
    fn drop(&mut self) {
        KEYS.lock().unused_indices.push(self.index);
    }
}

/// It is deferred. Only the compiler's output may be made into one: the interpreter trusts it.
#[derive(Object)]
pub struct Code {
    pub(crate) key: Leaf<CodeKey>,
    pub compiled: Leaf<Arc<compiler::Code>>,
    pub constants: Box<[Value]>,
    /// Interned, as are the names of the locals.
    pub names: Box<[Owned<Str>]>,
    pub local_names: Box<[Owned<Str>]>,
    pub filename: Owned<Str>,
}

impl Code {
    pub fn new(vm: &mut Vm, compiled: Arc<compiler::Code>, filename: Ref<'_, Str>) -> PyResult<Owned<Code>> {
        let intern = |name: &str| Str::intern_encoded(name.as_bytes()).map(Ref::own);
        let code = Code {
            key: Leaf(CodeKey::new()),
            constants: compiled
                .constants
                .iter()
                .map(|constant| Code::constant(vm, constant, filename))
                .collect::<PyResult<_>>()?,
            names: compiled.names.iter().map(|name| intern(name)).collect::<PyResult<_>>()?,
            local_names: compiled.locals.iter().map(|local| intern(&local.name)).collect::<PyResult<_>>()?,
            filename: filename.own(),
            compiled: Leaf(compiled),
        };
        let code = code.into_object();
        code.view().defer(vm);
        Ok(code)
    }

    pub fn constant(vm: &mut Vm, constant: &Constant, filename: Ref<'_, Str>) -> PyResult {
        vm.check_stack()?;
        let is_name = |text: &[u8]| text.iter().all(|&byte| byte.is_ascii_alphanumeric() || byte == b'_');
        match constant {
            Constant::None => Ok(none()),
            Constant::Ellipsis => Ellipsis::get().into_value(),
            Constant::Bool(value) => Ok(boolean(*value)),
            Constant::Int(value) => Ok(int(*value)),
            Constant::BigInt { radix, digits } => Ok(Int::from_big(
                num_bigint::BigInt::parse_bytes(digits.as_bytes(), (*radix).into()).unwrap_or_default(),
            )),
            Constant::Float(bits) => Ok(float(f64::from_bits(*bits))),
            Constant::Complex(re, im) => Ok(super::complex::Complex::new(f64::from_bits(*re), f64::from_bits(*im))),
            Constant::FrozenSet(items) => {
                let items =
                    items.iter().map(|item| Code::constant(vm, item, filename)).collect::<PyResult<Vec<_>>>()?;
                super::set::FrozenSet::from_items(vm, Owned::view_all(&items)).into_value()
            }
            Constant::Imaginary(bits) => Ok(super::complex::Complex::new(0.0, f64::from_bits(*bits))),
            Constant::Str(text) if is_name(text) => Str::intern_encoded(text).into_value(),
            Constant::Str(text) => Str::from_encoded(text).into_value(),
            Constant::Bytes(bytes) => Bytes::new(bytes).into_value(),
            Constant::Tuple(items) => {
                Tuple::new(items.iter().map(|item| Code::constant(vm, item, filename)).collect::<PyResult<Vec<_>>>()?)
                    .into_value()
            }
            Constant::Code(code) => Code::new(vm, code.clone(), filename).into_value(),
        }
    }
}
