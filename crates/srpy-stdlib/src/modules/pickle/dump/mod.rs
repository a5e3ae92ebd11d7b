//! Objects to a pickle.

mod containers;
mod global;
mod memo;
mod output;
mod reduce;
mod scalars;

use srpy_runtime::core::types::bytearray::ByteArray;
use srpy_runtime::core::types::float::Float;
use srpy_runtime::core::types::int::IntRef;
use srpy_runtime::core::types::set::{FrozenSet, Set};
use srpy_runtime::prelude::*;

pub use self::memo::Memo;
use self::output::Output;
use super::buffer::PickleBuffer;
use super::{HIGHEST_PROTOCOL, opcode as op, pickling_error};

/// How deep a pickler without a memo goes before it looks for a cycle.
const UNCHECKED_DEPTH: usize = 50;

#[derive(Trace)]
pub struct Options {
    /// The method of the file, if there is one.
    write: Option<Value>,
    protocol: u8,
    pub is_binary: bool,
    fix_imports: bool,
    buffer_callback: Option<Value>,
}

impl Options {
    pub fn new(
        vm: &mut Vm,
        file: Option<ValueRef<'_>>,
        protocol: Option<i64>,
        fix_imports: bool,
        buffer_callback: Option<ValueRef<'_>>,
    ) -> PyResult<Options> {
        let protocol = protocol.filter(|&protocol| protocol >= 0).unwrap_or(HIGHEST_PROTOCOL.into());
        if protocol > HIGHEST_PROTOCOL.into() {
            return Err(error!(ValueError, "pickle protocol must be <= {HIGHEST_PROTOCOL}"));
        }
        let no_method = || error!(TypeError, "file must have a 'write' attribute");
        let write = file.map(|file| vm.find_attr(file, name!("write"))?.ok_or_else(no_method)).transpose()?;
        if buffer_callback.is_some() && protocol < 5 {
            return Err(error!(ValueError, "buffer_callback needs protocol >= 5"));
        }
        let (protocol, buffer_callback) = (protocol as u8, buffer_callback.map(Ref::own));
        Ok(Options { write, protocol, is_binary: protocol > 0, fix_imports, buffer_callback })
    }
}

/// The attributes of a `Pickler` that change how it works.
#[derive(Default)]
pub struct Hooks {
    pub persistent_id: Option<Value>,
    pub reducer_override: Option<Value>,
    pub dispatch_table: Option<Value>,
    pub is_fast: bool,
}

/// Returns the pickle, or nothing if it has gone to a file.
pub fn dump(vm: &mut Vm, object: ValueRef<'_>, options: &Options, hooks: &Hooks, memo: &mut Memo) -> PyResult<Vec<u8>> {
    let Options { protocol, is_binary, .. } = *options;
    let mut out = Output::new(options.write.as_ref().map(Owned::view));
    if protocol >= 2 {
        out.write(&[op::PROTO, protocol])?;
    }
    if protocol >= 4 {
        out.open_frame()?;
    }
    let mut dumper = Dumper { out, protocol, is_binary, options, hooks, memo, path: Vec::new() };
    dumper.save(vm, object)?;
    dumper.out.op(op::STOP)?;
    dumper.out.finish(vm)
}

struct Dumper<'a> {
    out: Output<'a>,
    protocol: u8,
    is_binary: bool,
    options: &'a Options,
    hooks: &'a Hooks,
    memo: &'a mut Memo,
    /// The ids of the containers that are being written without a memo.
    path: Vec<usize>,
}

/// Adds to an error the note that says which part of `object` it came from.
#[cold]
fn blame(vm: &mut Vm, error: PyErr, object: ValueRef<'_>, part: impl std::fmt::Display) -> PyErr {
    let note = format!("when serializing {} {part}", vm.full_type_name(object));
    error.with_note(vm, &note)
}

impl Dumper<'_> {
    #[inline(always)]
    fn save(&mut self, vm: &mut Vm, object: ValueRef<'_>) -> PyResult<()> {
        self.out.between_objects(vm)?;
        if self.hooks.persistent_id.is_some() && self.save_persistent_id(vm, object)? {
            return Ok(());
        }
        self.save_itself(vm, object)
    }

    #[inline(always)]
    fn save_itself(&mut self, vm: &mut Vm, object: ValueRef<'_>) -> PyResult<()> {
        match object.as_int() {
            Some(number) => self.save_small_int(vm, number),
            None => self.save_other(vm, object),
        }
    }

    /// Leaves the rest out of line, so that these need no large frame.
    fn save_other(&mut self, vm: &mut Vm, object: ValueRef<'_>) -> PyResult<()> {
        if let Some(text) = object.downcast_slotless::<Str>() {
            match self.memo.get(object) {
                Some(index) => self.write_get(index),
                None => self.save_str(vm, text),
            }
        } else if let Some(number) = Float::of_exact(object) {
            self.save_float(number)
        } else if object.is_none() {
            self.out.op(op::NONE)
        } else if let Some(truth) = object.as_bool() {
            self.save_bool(truth)
        } else if let Some(number) = IntRef::of_exact(object) {
            self.save_long(vm, number)
        } else if let Some(index) = self.memo.get(object) {
            self.write_get(index)
        } else {
            self.save_new(vm, object)
        }
    }

    #[inline(never)]
    fn save_new(&mut self, vm: &mut Vm, object: ValueRef<'_>) -> PyResult<()> {
        vm.check_stack()?;
        vm.check_interrupts()?;
        if let Some(dict) = object.downcast_slotless::<Dict>() {
            self.refusing_cycles(object, |this| this.save_dict(vm, dict))
        } else if let Some(list) = object.downcast_slotless::<List>() {
            self.refusing_cycles(object, |this| this.save_list(vm, list))
        } else if let Some(tuple) = object.downcast_slotless::<Tuple>() {
            self.save_tuple(vm, tuple)
        } else if let Some(bytes) = object.downcast_slotless::<Bytes>() {
            self.save_bytes(vm, bytes)
        } else if object.is_exactly::<Set>() || object.is_exactly::<FrozenSet>() {
            self.refusing_cycles(object, |this| this.save_set(vm, object))
        } else if let Some(array) = object.downcast_slotless::<ByteArray>() {
            self.save_bytearray(vm, array)
        } else if let Some(buffer) = object.downcast::<PickleBuffer>() {
            self.save_buffer(vm, buffer)
        } else {
            self.save_by_reducing(vm, object)
        }
    }

    #[inline(always)]
    fn refusing_cycles(
        &mut self,
        container: ValueRef<'_>,
        save: impl FnOnce(&mut Self) -> PyResult<()>,
    ) -> PyResult<()> {
        if self.hooks.is_fast {
            self.enter(container)?;
        }
        let result = save(self);
        self.path.pop();
        result
    }

    #[cold]
    fn enter(&mut self, container: ValueRef<'_>) -> PyResult<()> {
        let id = container.id();
        if self.path.get(UNCHECKED_DEPTH..).is_some_and(|deep| deep.contains(&id)) {
            let class = container.type_name();
            return Err(error!(
                ValueError,
                "fast mode: can't pickle cyclic objects including object type {class} at {id:#x}"
            ));
        }
        self.path.push(id);
        Ok(())
    }

    /// Returns whether `object` has such an ID.
    #[inline(never)]
    fn save_persistent_id(&mut self, vm: &mut Vm, object: ValueRef<'_>) -> PyResult<bool> {
        let id = self.hooks.persistent_id.as_ref().map(|hook| vm.call(hook.view(), &[object])).transpose()?;
        let Some(id) = id.filter(|id| !id.view().is_none()) else { return Ok(false) };
        if self.is_binary {
            self.save_itself(vm, id.view())?;
            return self.out.op(op::BINPERSID).map(|()| true);
        }
        let text = vm.str(id.view())?;
        if !text.is_ascii() {
            return Err(pickling_error("persistent IDs in protocol 0 must be ASCII strings"));
        }
        self.out.line(op::PERSID, text.as_bytes()).map(|()| true)
    }

    #[inline]
    fn write_index(&mut self, [text, short, long]: [u8; 3], index: usize) -> PyResult<()> {
        match (u8::try_from(index), u32::try_from(index)) {
            _ if !self.is_binary => self.out.line(text, index.to_string().as_bytes()),
            (Ok(index), _) => self.out.write(&[short, index]),
            (_, Ok(index)) => self.out.op_with(long, index.to_le_bytes()),
            _ => Err(pickling_error("memo id too large for LONG_BINGET")),
        }
    }

    fn write_get(&mut self, index: usize) -> PyResult<()> {
        self.write_index([op::GET, op::BINGET, op::LONG_BINGET], index)
    }

    /// Notes that `object` is now on top of the reader's stack.
    #[inline]
    fn memoize(&mut self, object: ValueRef<'_>) -> PyResult<()> {
        if self.hooks.is_fast {
            return Ok(());
        }
        let index = self.memo.len();
        self.memo.insert(object, index)?;
        if self.protocol >= 4 {
            self.out.op(op::MEMOIZE)
        } else {
            self.write_index([op::PUT, op::BINPUT, op::LONG_BINPUT], index)
        }
    }
}
