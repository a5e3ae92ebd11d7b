//! `tuple`

mod getter;
mod methods;

use std::sync::OnceLock;

pub use getter::TupleGetter;
pub use methods::TupleIterator;
use stackref::{Blueprint, Immortal, Tail};

use crate::core::types::slice::Bounds;
use crate::prelude::*;

#[derive(Object)]
#[repr(C)]
pub struct Tuple {
    items: Tail<Value>,
}

impl Tuple {
    #[inline(always)]
    pub fn new(items: impl IntoIterator<Item = Value, IntoIter: ExactSizeIterator>) -> PyResult<Owned<Tuple>> {
        let items = items.into_iter();
        if items.len() == 0 {
            Ok(Tuple::empty())
        } else {
            Ok(Tuple::blueprint().build_with_tail(Tuple { items: Tail::default() }, items)?)
        }
    }

    #[inline]
    pub fn from_slice(items: &[ValueRef<'_>]) -> PyResult<Owned<Tuple>> {
        Tuple::new(items.iter().map(|item| item.own()))
    }

    pub fn empty() -> Owned<Tuple> {
        Tuple::empty_view().own()
    }

    pub fn empty_view() -> Ref<'static, Tuple> {
        static EMPTY: OnceLock<Immortal<Tuple>> = OnceLock::new();
        EMPTY.get_or_init(|| Immortal::freeze(Tuple { items: Tail::default() }.into_object())).view()
    }

    #[inline(always)]
    pub fn as_slice(&self) -> &[ValueRef<'_>] {
        Owned::view_all(&self.items)
    }

    #[inline(always)]
    pub fn len(&self) -> usize {
        self.items.len()
    }

    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        self.items.is_empty()
    }

    #[inline(always)]
    pub fn get(&self, index: usize) -> Option<ValueRef<'_>> {
        self.as_slice().get(index).copied()
    }

    #[inline(always)]
    pub fn iter(&self) -> impl DoubleEndedIterator<Item = ValueRef<'_>> + ExactSizeIterator + Clone {
        self.as_slice().iter().copied()
    }

    /// `tuple(iterable)`
    pub fn from_iterable(vm: &mut Vm, iterable: ValueRef<'_>) -> PyResult<Owned<Tuple>> {
        if let Some(tuple) = iterable.downcast_slotless::<Tuple>() {
            return Ok(tuple.own());
        }
        match iterable.downcast_slotless::<List>() {
            Some(list) => list.items().edit(vm, |items| Tuple::new(items.iter().cloned())),
            None => Tuple::new(vm.collect(iterable)?),
        }
    }

    /// The tuple itself, or a plain copy of an instance of a subclass.
    pub fn exact(tuple: Ref<'_, Tuple>) -> PyResult<Owned<Tuple>> {
        if tuple.slot_count() == 0 { Ok(tuple.own()) } else { Tuple::from_slice(tuple.as_slice()) }
    }

    /// An instance of a subclass.
    pub fn build(blueprint: Blueprint<'_>, items: &[ValueRef<'_>]) -> PyResult<Owned<Tuple>> {
        Ok(blueprint.build_with_tail(Tuple { items: Tail::default() }, items.iter().map(|item| item.own()))?)
    }

    /// The items that `bounds` picks.
    pub fn get_slice(this: Ref<'_, Tuple>, bounds: Bounds) -> PyResult<Owned<Tuple>> {
        let (items, selection) = (this.payload().as_slice(), bounds.select(this.len()));
        match selection.as_range() {
            Some(range) if range.len() == items.len() && this.slot_count() == 0 => Ok(this.own()),
            Some(range) => Tuple::from_slice(&items[range]),
            None => Tuple::new(selection.positions().map(|position| items[position].own())),
        }
    }

    /// The hash of a tuple of `items`: one lane of xxHash64. It is CPython's, so sets of tuples have its order.
    pub fn hash_items(vm: &mut Vm, items: &[ValueRef<'_>]) -> PyResult<i64> {
        const PRIME_1: u64 = 0x9E37_79B1_85EB_CA87;
        const PRIME_2: u64 = 0xC2B2_AE3D_27D4_EB4F;
        const PRIME_5: u64 = 0x27D4_EB2F_1656_67C5;
        vm.check_stack()?;
        let mut state = PRIME_5;
        for &item in items {
            let lane = vm.hash(item)? as u64;
            state = state.wrapping_add(lane.wrapping_mul(PRIME_2)).rotate_left(31).wrapping_mul(PRIME_1);
        }
        let hash = state.wrapping_add(items.len() as u64 ^ PRIME_5 ^ 3_527_539) as i64;
        Ok(if hash == -1 { 1_546_275_796 } else { hash })
    }
}
