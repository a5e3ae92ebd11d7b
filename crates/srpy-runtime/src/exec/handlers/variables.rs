//! Locals, cells and globals.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::{Acquire, Relaxed};

use super::*;
use crate::core::types::function::{Cell, Function};

/// What fills a hole of the stack without counting.
#[derive(Clone, Copy)]
pub(in crate::exec) enum Fill {
    Constant(usize),
    Borrow(u16),
}

/// One op fills the slot `a` from `x`, and perhaps the slot `c` from `y`.
pub(in crate::exec) fn for_fill(op: Op, first: Fill, second: Option<(u16, Fill)>) -> Op {
    let encode = |fill, constant_bit| match fill {
        Fill::Constant(bits) => (bits, constant_bit),
        Fill::Borrow(slot) => (slot.into(), 0),
    };
    let (x, mode) = encode(first, CONST_B);
    let Some((c, second)) = second else { return Op { handler: variant!(fill[false], mode; CONST_B), x, ..op } };
    let (y, second_mode) = encode(second, CONST_C);
    Op { handler: variant!(fill[true], mode | second_mode; CONST_B CONST_C), c, x, y, ..op }
}

pub(in crate::exec) fn for_duplicate(mode: u16) -> Handler {
    variant!(duplicate, mode; LOCAL)
}

pub(in crate::exec) fn for_store_local(mode: u16) -> Handler {
    if mode & (TEMP_B | CONST_B) == 0 { for_duplicate(mode) } else { variant!(move_to_local, mode; CONST_B) }
}

pub(in crate::exec) fn for_load_cell(mode: u16) -> Handler {
    variant!(load_cell, mode; LOCAL)
}

pub(in crate::exec) fn for_store_cell(mode: u16) -> Handler {
    variant!(store_cell, mode; TEMP_A CONST_A)
}

#[inline(always)]
unsafe fn filling<'a>(cx: Cx, source: usize, is_constant: bool) -> StackRef<'a> {
    if is_constant { StackRef::from_word(Word::from_bits(source)) } else { cx.frame.peek(source as u16).lend() }
}

#[inline(always)]
unsafe fn means_global(cx: Cx, mode: u16) -> bool {
    mode & NAMESPACE == 0 || cx.frame.view(0).is_none()
}

/// Where the cache says that a value is.
#[inline(always)]
unsafe fn cached_place<'a>(cx: Cx) -> &'a AtomicUsize {
    &*std::ptr::with_exposed_provenance(cx.op().y)
}

#[inline(always)]
pub(super) unsafe fn word_in_cached_place(cx: Cx) -> Option<Word> {
    Some(Word::from_bits(cached_place(cx).load(Acquire))).filter(|&word| word != Word::NULL)
}

/// The stamp of `dict`, and the address of the value for `name` if it is there.
pub(super) fn locate(vm: &mut Vm, dict: Ref<'_, Dict>, name: Ref<'_, Str>) -> Option<(usize, Option<usize>)> {
    dict.any().downcast_slotless::<Dict>()?.edit_str(vm, name, |table, position| {
        Some((
            table.stamp()?.get() as usize,
            position.map(|position| table.value_address(position).expose_provenance()),
        ))
    })
}

fast! {
    fn fill<const BOTH: bool, const M: u16>(cx) {
        cx.frame.put(cx.op().a, filling(cx, cx.op().x, M & CONST_B != 0));
        if BOTH {
            cx.frame.put(cx.op().c, filling(cx, cx.op().y, M & CONST_C != 0));
        }
        cx.next()
    }

    fn duplicate<const M: u16>(cx) {
        cx.finish(M, or_pass!(StackRef::new_scanned_inline(cx.b(M)), cx => duplicate_slowly))
    }

    fn move_to_local<const M: u16>(cx) {
        cx.finish(LOCAL, if M & CONST_B != 0 { StackRef::from_word(cx.constant().word()) } else { cx.frame.take(cx.op().b) })
    }

    fn swap(cx) {
        let (b, c) = (cx.op().b, cx.op().c);
        cx.frame.put(b, cx.frame.replace(c, cx.frame.take(b)));
        cx.next()
    }

    fn clear(cx) {
        cx.following().execute_closing(cx.frame.replace(cx.op().b, StackRef::NULL))
    }

    fn check_bound(cx) {
        if cx.frame.peek(cx.op().b).is_null() { cx.pass(generic) } else { cx.next() }
    }

    /// The locals from `b` to `c` borrow the cells, which the frame's function keeps.
    fn copy_free_variables(cx) {
        let cells = cx.frame.function().payload().closure.as_ref().map_or(&[][..], |closure| closure.as_slice());
        (cx.op().b..cx.op().c).zip(cells).for_each(|(slot, cell)| cx.frame.put(slot, StackRef::from_word(Word::from_bits(cell.word().bits() | 1))));
        cx.next()
    }

    fn load_cell<const M: u16>(cx) {
        let value = cx.b(M).downcast::<Cell>().and_then(|cell| cell.payload().value.get(cx.vm()));
        finish_load(cx, M, or_pass!(value, cx => generic).word())
    }

    fn store_cell<const M: u16>(cx) {
        let cell = or_pass!(cx.b(M).downcast::<Cell>().filter(|cell| !cell.value.is_shared()), cx => generic);
        let old = cell.value.replace(cx.vm(), or_pass!(stored_value(cx, M), cx => generic));
        finish_store(cx, M, old.map_or(Word::NULL, Owned::into_word))
    }

    /// `x` holds the stamp of the globals, and above it that of the builtins if the value is there.
    fn load_global<const BUILTIN: bool, const M: u16>(cx) {
        if !means_global(cx, M) {
            return cx.pass(generic);
        }
        let Function { globals, builtins, .. } = cx.frame.function().payload();
        if globals.table().stamp() != cx.op().x as u32 || (BUILTIN && builtins.table().stamp() != (cx.op().x >> 32) as u32) {
            return cx.pass(cache_global);
        }
        finish_load(cx, M, or_pass!(word_in_cached_place(cx), cx => generic))
    }

    fn store_global<const M: u16>(cx) {
        let table = cx.frame.function().payload().globals.table();
        if !means_global(cx, M) || !stores_plainly(cx, M, table.is_shared()) {
            return cx.pass(generic);
        }
        if table.stamp() != cx.op().x as u32 {
            return cx.pass(cache_global);
        }
        let (value, place) = (or_pass!(stored_value(cx, M), cx => generic), cached_place(cx));
        let old = place.load(Relaxed);
        place.store(value.into_word().bits(), Relaxed);
        finish_store(cx, M, Word::from_bits(old))
    }

    fn cache_global(cx) {
        // Most of a module's ops run once.
        let has_run = cx.op().mode & NAMESPACE == 0 || cx.site().misses.replace(1) != 0;
        if has_run && means_global(cx, cx.op().mode) {
            fill_global_cache(cx.ip, cx.frame, cx.vm);
        }
        cx.pass(generic)
    }
}

#[inline(never)]
unsafe fn fill_global_cache(ip: *mut Op, frame: Frame, vm: *mut Vm) -> Option<()> {
    let cx = Cx { ip, frame, vm, spare: Spare::uninit() };
    let (op, function) = (cx.op(), frame.function());
    let is_store = op.mode & DISCARD != 0;
    let (handler, x, y) = match locate(cx.vm(), function.globals.view(), cx.name())? {
        (stamp, Some(place)) if is_store => (variant!(store_global, op.mode; TEMP_A NAMESPACE), stamp, place),
        (stamp, Some(place)) => (variant!(load_global[false], op.mode; LOCAL NAMESPACE), stamp, place),
        (_, None) if is_store => return None,
        (stamp, None) => {
            let (builtins_stamp, place) = locate(cx.vm(), function.builtins.view(), cx.name())?;
            (variant!(load_global[true], op.mode; LOCAL NAMESPACE), stamp | builtins_stamp << 32, place?)
        }
    };
    cx.set_cache(x, y);
    cx.set_handler(handler);
    Some(())
}

slow! {
    fn duplicate_slowly(cx, _vm) {
        leave::deliver(cx.op(), cx.frame, StackRef::new(cx.b(0)));
        Ok(cx.following().resume())
    }

    fn make_function(cx, vm) {
        let [code, defaults, keyword_defaults, closure] = operands(cx);
        let code = code.downcast().ok_or_else(|| error!(SystemError, "a function needs code"))?;
        let mut function = Function::within(&cx.frame.function(), code, closure.downcast())?;
        function.defaults = Field::new(defaults.downcast().map(Ref::own));
        function.keyword_defaults = Field::new(keyword_defaults.downcast().map(Ref::own));
        Ok(complete(cx, StackRef::steal(function.finish(vm))))
    }

    fn make_cell(cx, _vm) {
        let value = Field::new(cx.frame.take(cx.op().b).into_owned());
        cx.frame.put(cx.op().b, StackRef::steal(Cell { value }.into_object()));
        Ok(cx.following().resume())
    }
}
