//! Code objects.

mod attributes;
mod body;
mod build;
mod constant;
mod filename;
mod positions;

use std::sync::atomic::AtomicBool;
use std::sync::{Arc, OnceLock};

use parking_lot::Mutex;
use srpy_compiler as compiler;
use stackref::Immortal;

pub use self::filename::Filename;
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
    /// The names and then those of the locals. Most code never runs, so they are interned on first use.
    interned: OnceLock<Box<[Immortal<Str>]>>,
    pub filename: Filename,
    /// `co_code`, once it has been asked for. Tracers read it at every call.
    bytecode: Field<Bytes>,
    pub(crate) free_count: usize,
    /// As the body of a module or a class.
    pub(crate) has_run: AtomicBool,
}

impl Code {
    pub fn new(vm: &mut Vm, compiled: Arc<compiler::Code>, filename: Ref<'_, Str>) -> PyResult<Owned<Code>> {
        let constants = compiled.constants.iter().map(|constant| Code::constant(vm, constant, filename));
        let constants = constants.collect::<PyResult<_>>()?;
        Code::with_constants(vm, compiled, constants, filename)
    }

    #[inline]
    fn interned(&self) -> &[Immortal<Str>] {
        self.interned.get().map_or_else(|| self.intern(), AsRef::as_ref)
    }

    #[cold]
    #[inline(never)]
    fn intern(&self) -> &[Immortal<Str>] {
        self.interned.get_or_init(|| {
            let all = self.compiled.names.iter().chain(self.compiled.locals.iter().map(|local| &local.name));
            all.map(|name| Str::find_or_intern(name.as_bytes()).expect("there is memory for a name")).collect()
        })
    }

    #[inline]
    pub fn names(&self) -> &[Immortal<Str>] {
        &self.interned()[..self.compiled.names.len()]
    }

    #[inline]
    pub fn local_names(&self) -> &[Immortal<Str>] {
        &self.interned()[self.compiled.names.len()..]
    }

    fn with_constants(
        vm: &mut Vm,
        compiled: Arc<compiler::Code>,
        constants: Box<[Value]>,
        filename: Ref<'_, Str>,
    ) -> PyResult<Owned<Code>> {
        let code = Code {
            key: Leaf(CodeKey::new()),
            constants,
            interned: OnceLock::new(),
            filename: Filename::new(filename),
            bytecode: Field::default(),
            free_count: compiled.free_count(),
            has_run: false.into(),
            compiled: Leaf(compiled),
        };
        let code = code.into_object();
        code.view().defer(vm);
        Ok(code)
    }
}
