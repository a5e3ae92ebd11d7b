//! `traceback`

use srpy_compiler::Span;

use super::{Frame, OFFSETS_PER_INSTRUCTION};
use crate::prelude::*;

#[derive(Object)]
pub struct Traceback {
    /// The entry for the frame that this one called.
    pub next: Field<Traceback>,
    pub frame: Owned<Frame>,
    /// The instruction that raised.
    pub position: u32,
    /// The offset and the line, if a program has made this entry.
    given: Leaf<Option<(i32, i32)>>,
}

impl Traceback {
    #[inline]
    pub(crate) fn at(next: Option<Owned<Traceback>>, frame: Owned<Frame>, position: u32) -> Owned<Traceback> {
        Traceback { next: Field::new(next), frame, position, given: Leaf(None) }.into_object()
    }

    pub fn span(&self) -> Span {
        self.frame.code.compiled.spans.get(self.position as usize).copied().unwrap_or_default()
    }
}

fn as_entry(next: ValueRef<'_>) -> Result<Option<Owned<Traceback>>, String> {
    if next.is_none() { Ok(None) } else { next.downcast().map(Ref::own).map(Some).ok_or_else(|| next.type_name()) }
}

/// One step of the way that an exception has come.
#[class(name = "traceback")]
impl Traceback {
    #[new]
    fn new(
        _class: ValueRef<'_>,
        #[named] tb_next: ValueRef<'_>,
        #[named] tb_frame: Ref<'_, Frame>,
        #[named] tb_lasti: i32,
        #[named] tb_lineno: i32,
    ) -> PyResult<Owned<Traceback>> {
        let next =
            as_entry(tb_next).map_err(|got| error!(TypeError, "expected traceback object or None, got '{got}'"))?;
        let position = tb_lasti as u32 / OFFSETS_PER_INSTRUCTION;
        let given = Leaf(Some((tb_lasti, tb_lineno)));
        Ok(Traceback { next: Field::new(next), frame: tb_frame.own(), position, given }.into_object())
    }

    #[getter]
    fn tb_frame(&self) -> Owned<Frame> {
        self.frame.clone()
    }

    #[getter]
    fn tb_lasti(&self) -> i64 {
        self.given.map_or((self.position * OFFSETS_PER_INSTRUCTION).into(), |(offset, _)| offset.into())
    }

    #[getter]
    fn tb_lineno(&self) -> i64 {
        let given = self.given.map(|(_, line)| line).filter(|&line| line != -1);
        given.map_or_else(|| self.frame.line_at(self.position).into(), i64::from)
    }

    #[getter]
    fn tb_next(&self, vm: &Vm) -> Option<Owned<Traceback>> {
        self.next.load(vm)
    }

    #[setter]
    fn set_tb_next(this: Ref<'_, Traceback>, vm: &mut Vm, next: Option<ValueRef<'_>>) -> PyResult<()> {
        let next = next.ok_or_else(|| error!(TypeError, "can't delete tb_next attribute"))?;
        let next = as_entry(next).map_err(|got| error!(TypeError, "expected traceback object, got '{got}'"))?;
        if std::iter::successors(next.clone(), |entry| entry.next.load(vm)).any(|entry| entry.view().is(this)) {
            return Err(error!(ValueError, "traceback loop detected"));
        }
        this.next.set(vm, next);
        Ok(())
    }

    fn __dir__(&self) -> Vec<&'static str> {
        vec!["tb_frame", "tb_next", "tb_lasti", "tb_lineno"]
    }
}
