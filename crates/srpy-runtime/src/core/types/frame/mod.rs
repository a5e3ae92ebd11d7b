//! Frame objects, which are made on demand, and tracebacks.

mod locals;
mod traceback;

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU32};

use srpy_compiler::CodeKind;
use stackref::Weak;

pub use self::locals::FrameLocalsProxy;
pub use self::traceback::Traceback;
use crate::core::types::code::Code;
use crate::core::types::function::Function;
use crate::core::types::generator::{Generator, Status};
use crate::core::types::int::Int;
use crate::exec::api::FrameLocation;
use crate::prelude::*;

/// Python counts offsets in bytecode as if each instruction took two bytes.
const OFFSETS_PER_INSTRUCTION: u32 = 2;

/// A view of a frame that is running or suspended, or what was left of it when it ended.
/// Read it through [`Vm::frame_locals`] and its neighbours.
#[derive(Object)]
pub struct Frame {
    pub function: Owned<Function>,
    pub code: Owned<Code>,
    pub(crate) location: FrameLocation,
    /// The instruction that it was last seen at.
    pub(crate) position: AtomicU32,
    /// The locals of a frame that has ended.
    pub(crate) last_locals: Guarded<Vec<Option<Value>>>,
    pub(crate) last_caller: Field<Frame>,
    pub(crate) extras: Field<Extras>,
}

/// What few frames need.
#[derive(Object, Default)]
pub(crate) struct Extras {
    /// Set once the frame has been suspended. The generator holds the frame object, so this must not hold it.
    pub generator: Guarded<Option<Weak<Generator>>>,
    /// What writes through `f_locals` have replaced. The frame's stack may still be borrowing it.
    pub displaced: Guarded<Vec<Value>>,
    /// The entries of `f_locals` that are no variables of the code.
    added_locals: Field<Dict>,
    pub trace: Field,
    pub skips_lines: AtomicBool,
    pub traces_opcodes: AtomicBool,
    /// One more than the last op that was traced since the frame started or resumed, or zero.
    pub last_traced: AtomicU32,
    /// The op that comes next, and how, if neither a jump nor the op before it leads there.
    pub arrival: AtomicU32,
    /// The op of a native call that has been reported and has not ended, its callable, and any first argument.
    pub native_call: Field<Tuple>,
    /// One more than the op that an assignment to `f_lineno` has asked for, or zero.
    pub jump_to: AtomicU32,
}

impl Frame {
    #[inline]
    pub(crate) fn new(function: Owned<Function>, code: Owned<Code>, position: u32) -> Owned<Frame> {
        let frame = Frame {
            function,
            code,
            location: FrameLocation::default(),
            position: position.into(),
            last_locals: Guarded::default(),
            last_caller: Field::default(),
            extras: Field::default(),
        };
        frame.into_object()
    }

    pub(crate) fn extras(&self, thread: &mut Thread) -> Owned<Extras> {
        self.extras.load(thread).unwrap_or_else(|| self.extras.get_or_set(thread, Owned::new(Extras::default())))
    }

    /// The generator that this frame has been suspended in, if that is still alive.
    pub(crate) fn generator(&self, thread: &mut Thread) -> Option<Owned<Generator>> {
        self.extras.load(thread)?.generator.with(thread, |generator, thread| generator.as_ref()?.upgrade(thread))
    }

    fn line_at(&self, position: u32) -> u32 {
        self.code.frame_line(position)
    }

    /// At a `Reraise` that is in no line of the program, the frame stays where the exception was last raised.
    pub(crate) fn is_only_unwinding(&self, position: u32) -> bool {
        let (compiled, position) = (&self.code.compiled, position as usize);
        compiled.instructions[position].op == srpy_compiler::Opcode::Reraise && !compiled.spans[position].has_line()
    }

    pub fn line(&self, vm: &Vm) -> u32 {
        self.line_at(vm.frame_position(self))
    }

    fn has_namespace(&self) -> bool {
        matches!(self.code.compiled.kind, CodeKind::Module | CodeKind::ClassBody)
    }
}

impl Code {
    /// The `f_lineno` of a frame that is at `position`.
    pub(crate) fn frame_line(&self, position: u32) -> u32 {
        let compiled = &self.compiled;
        let is_start =
            compiled.instructions.get(position as usize).is_some_and(|it| it.op == srpy_compiler::Opcode::Resume);
        let line = compiled.spans.get(position as usize).map(|span| span.line);
        line.filter(|&line| line != 0 || is_start).unwrap_or(compiled.first_line)
    }
}

impl Generator {
    /// `gi_frame`
    pub fn frame(this: Ref<'_, Generator>, vm: &mut Vm) -> Option<Owned<Frame>> {
        match this.status() {
            Status::Finished => None,
            _ => Some(vm.frame_of_generator(this)),
        }
    }
}

fn only_bool(value: Option<ValueRef<'_>>) -> PyResult<bool> {
    let value = value.ok_or_else(|| error!(TypeError, "can't delete numeric/char attribute"))?;
    value.as_bool().ok_or_else(|| error!(TypeError, "attribute value type must be bool"))
}

#[class(name = "frame")]
impl Frame {
    #[getter]
    fn f_back(&self, vm: &Vm) -> Option<Owned<Frame>> {
        vm.frame_caller(self)
    }

    #[getter]
    fn f_code(&self) -> Owned<Code> {
        self.code.clone()
    }

    #[getter]
    fn f_globals(&self) -> Owned<Dict> {
        self.function.globals.clone()
    }

    #[getter]
    fn f_builtins(&self) -> Owned<Dict> {
        self.function.builtins.clone()
    }

    #[getter]
    fn f_locals(this: Ref<'_, Frame>, vm: &mut Vm) -> Value {
        Frame::namespace(this, vm).unwrap_or_else(|| FrameLocalsProxy::of(this).into_any())
    }

    #[getter]
    fn f_lasti(&self, vm: &Vm) -> u32 {
        vm.frame_position(self) * OFFSETS_PER_INSTRUCTION
    }

    #[getter]
    fn f_lineno(&self, vm: &Vm) -> Option<u32> {
        self.code.compiled.spans.iter().any(srpy_compiler::Span::has_line).then(|| self.line(vm))
    }

    #[setter]
    fn set_f_lineno(&self, vm: &mut Vm, line: Option<ValueRef<'_>>) -> PyResult<()> {
        let line = line.ok_or_else(|| error!(AttributeError, "cannot delete attribute"))?;
        if !line.is_exactly::<Int>() {
            return Err(error!(ValueError, "lineno must be an integer"));
        }
        let line = line.as_int().and_then(|line| i32::try_from(line).ok());
        vm.request_jump(self, line.ok_or_else(|| error!(ValueError, "lineno out of range"))?)
    }

    #[getter]
    fn f_generator(&self, vm: &mut Vm) -> Option<Owned<Generator>> {
        vm.running_generator(self).or_else(|| self.generator(vm))
    }

    #[getter]
    fn f_trace(&self, vm: &Vm) -> Option<Value> {
        self.extras.get(vm)?.trace.load(vm)
    }

    #[setter]
    fn set_f_trace(&self, vm: &mut Vm, function: Option<ValueRef<'_>>) {
        self.extras(vm).trace.set(vm, function.filter(|function| !function.is_none()).map(Ref::own));
    }

    #[getter]
    fn f_trace_lines(&self, vm: &Vm) -> bool {
        self.extras.get(vm).is_none_or(|extras| !extras.skips_lines.load(Relaxed))
    }

    #[setter]
    fn set_f_trace_lines(&self, vm: &mut Vm, wanted: Option<ValueRef<'_>>) -> PyResult<()> {
        self.extras(vm).skips_lines.store(!only_bool(wanted)?, Relaxed);
        Ok(())
    }

    #[getter]
    fn f_trace_opcodes(&self, vm: &Vm) -> bool {
        self.extras.get(vm).is_some_and(|extras| extras.traces_opcodes.load(Relaxed))
    }

    #[setter]
    fn set_f_trace_opcodes(&self, vm: &mut Vm, wanted: Option<ValueRef<'_>>) -> PyResult<()> {
        wanted.ok_or_else(|| {
            error!(AttributeError, "attribute 'f_trace_opcodes' of 'frame' objects cannot be deleted")
        })?;
        let wanted = only_bool(wanted)?;
        self.extras(vm).traces_opcodes.store(wanted, Relaxed);
        if wanted {
            vm.trace_opcodes();
        }
        Ok(())
    }

    /// Let go of the variables of a frame that has ended or has not started.
    fn clear(&self, vm: &mut Vm) -> PyResult<()> {
        if self.location.is_running() {
            return Err(error!(RuntimeError, "cannot clear an executing frame"));
        }
        match self.generator(vm).map(|generator| (generator.status(), generator)) {
            Some((Status::Created, generator)) => drop(vm.call_method(generator.any(), name!("__del__"), &[])?),
            Some((Status::Finished, _)) | None => {}
            Some(_) => return Err(error!(RuntimeError, "cannot clear a suspended frame")),
        }
        drop(self.last_locals.with(vm, |locals, _| std::mem::take(locals)));
        if let Some(extras) = self.extras.load(vm) {
            extras.trace.set(vm, None);
            extras.added_locals.set(vm, None);
        }
        Ok(())
    }

    fn __repr__(this: Ref<'_, Frame>, vm: &mut Vm) -> PyResult<String> {
        let (file, name) = (vm.repr(this.code.filename.any())?, &this.code.compiled.name);
        Ok(format!("<frame at {:#x}, file {}, line {}, code {name}>", this.id(), *file, this.line(vm)))
    }
}
