//! Code objects.

mod attributes;
mod build;
mod constant;
mod source;

use std::sync::Arc;

use parking_lot::Mutex;
pub use source::Origin;
use srpy_compiler as compiler;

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

/// It is deferred. Its bytecode is the compiler's output or has been verified, and the interpreter trusts it.
#[derive(Object)]
pub struct Code {
    pub(crate) key: Leaf<CodeKey>,
    pub compiled: Leaf<Arc<compiler::Code>>,
    pub constants: Box<[Value]>,
    /// Interned, as are the names of the locals.
    pub names: Box<[Owned<Str>]>,
    pub local_names: Box<[Owned<Str>]>,
    pub filename: Owned<Str>,
    pub(crate) free_count: usize,
}

impl Code {
    pub fn new(vm: &mut Vm, compiled: Arc<compiler::Code>, filename: Ref<'_, Str>) -> PyResult<Owned<Code>> {
        let constants = compiled.constants.iter().map(|constant| Code::constant(vm, constant, filename));
        let constants = constants.collect::<PyResult<_>>()?;
        Code::with_constants(vm, compiled, constants, filename)
    }

    fn with_constants(
        vm: &mut Vm,
        compiled: Arc<compiler::Code>,
        constants: Box<[Value]>,
        filename: Ref<'_, Str>,
    ) -> PyResult<Owned<Code>> {
        let intern = |name: &str| Str::intern_encoded(name.as_bytes()).map(Ref::own);
        let code = Code {
            key: Leaf(CodeKey::new()),
            constants,
            names: compiled.names.iter().map(|name| intern(name)).collect::<PyResult<_>>()?,
            local_names: compiled.locals.iter().map(|local| intern(&local.name)).collect::<PyResult<_>>()?,
            filename: filename.own(),
            free_count: compiled.free_count(),
            compiled: Leaf(compiled),
        };
        let code = code.into_object();
        code.view().defer(vm);
        Ok(code)
    }
}
