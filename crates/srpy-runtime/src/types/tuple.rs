//! `tuple`

use std::sync::OnceLock;

use stackref::{Immortal, Tail};

use crate::prelude::*;

#[derive(Object)]
#[repr(C)]
pub struct Tuple {
    items: Tail<Value>,
}

impl Tuple {
    #[inline]
    pub fn new(items: impl IntoIterator<Item = Value, IntoIter: ExactSizeIterator>) -> PyResult<Owned<Tuple>> {
        let items = items.into_iter();
        if items.len() == 0 {
            Ok(Tuple::empty())
        } else {
            Ok(Tuple::blueprint().build_with_tail(Tuple { items: Tail::default() }, items)?)
        }
    }

    #[inline]
    pub fn from_slice(items: &[Obj<'_>]) -> PyResult<Owned<Tuple>> {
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
    pub fn as_slice(&self) -> &[Obj<'_>] {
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
    pub fn get(&self, index: usize) -> Option<Obj<'_>> {
        self.as_slice().get(index).copied()
    }

    #[inline(always)]
    pub fn iter(&self) -> impl DoubleEndedIterator<Item = Obj<'_>> + ExactSizeIterator + Clone {
        self.as_slice().iter().copied()
    }
}

#[class(name = "tuple", subclassable, sequence)]
impl Tuple {
    fn __repr__(&self, vm: &mut Vm) -> PyResult<Owned<Str>> {
        vm.repr_items("(", self.as_slice(), if self.len() == 1 { ",)" } else { ")" })
    }
}
