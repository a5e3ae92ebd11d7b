//! `_bisect`

use srpy_runtime::core::protocol::native_order;
use srpy_runtime::prelude::*;

/// Where a value goes among the items that equal it.
#[derive(Clone, Copy, PartialEq)]
enum Side {
    Left,
    Right,
}

struct Search<'a> {
    side: Side,
    sequence: ValueRef<'a>,
    low: isize,
    high: Option<isize>,
    key: Option<ValueRef<'a>>,
}

impl Search<'_> {
    fn key_of(&self, vm: &mut Vm, item: ValueRef<'_>) -> PyResult {
        self.key.map_or_else(|| Ok(item.own()), |key| vm.call(key, &[item]))
    }

    /// Whether `wanted` goes after the item at `index`.
    #[inline(always)]
    fn goes_after(&self, vm: &mut Vm, wanted: ValueRef<'_>, index: usize) -> PyResult<bool> {
        let list = self.sequence.downcast_slotless::<List>().filter(|_| self.key.is_none());
        if let Some(order) = list.and_then(|list| native_order(wanted, list.get(vm, index)?)) {
            return Ok(if self.side == Side::Left { order.is_gt() } else { order.is_ge() });
        }
        let item = vm.get_item(self.sequence, int(index as i64).view())?;
        let key = self.key_of(vm, item.view())?;
        match self.side {
            Side::Left => vm.holds(CompareOp::Less, key.view(), wanted),
            Side::Right => Ok(!vm.holds(CompareOp::Less, wanted, key.view())?),
        }
    }

    fn position(&self, vm: &mut Vm, wanted: ValueRef<'_>) -> PyResult<usize> {
        let mut low = usize::try_from(self.low).map_err(|_| error!(ValueError, "lo must be non-negative"))?;
        let mut high = match self.high {
            None | Some(-1) => vm.len(self.sequence)?,
            Some(high) => high.max(0) as usize,
        };
        while low < high {
            let middle = low.midpoint(high);
            (low, high) = if self.goes_after(vm, wanted, middle)? { (middle + 1, high) } else { (low, middle) };
        }
        Ok(low)
    }

    fn insert(&self, vm: &mut Vm, item: ValueRef<'_>) -> PyResult<()> {
        let key = self.key_of(vm, item)?;
        let position = self.position(vm, key.view())?;
        match self.sequence.downcast_slotless::<List>() {
            Some(list) => Ok(list.items().edit(vm, |items| items.insert(position.min(items.len()), item.own()))?),
            None => vm.call_method(self.sequence, name!("insert"), &[int(position as i64).view(), item]).map(drop),
        }
    }
}

pub struct Bisect;

macro_rules! bisect_module {
    ($(#[doc = $doc:literal] $name:ident: $side:ident, $action:ident;)*) => {
        /// Binary search in sorted sequences.
        #[module(name = "_bisect")]
        impl Bisect {$(
            #[doc = $doc]
            fn $name(
                vm: &mut Vm,
                #[named] a: ValueRef<'_>,
                #[named] x: ValueRef<'_>,
                #[named] #[default(0)] lo: isize,
                #[named] #[or_none] hi: Option<isize>,
                #[keyword] #[or_none] key: Option<ValueRef<'_>>,
            ) -> PyResult {
                Search { side: Side::$side, sequence: a, low: lo, high: hi, key }.$action(vm, x).into_value()
            }
        )*}
    };
}

bisect_module! {
    /// Return where x goes in the sorted a[lo:hi], before the items that equal it.
    bisect_left: Left, position;
    /// Return where x goes in the sorted a[lo:hi], after the items that equal it.
    bisect_right: Right, position;
    /// Insert x in the sorted a[lo:hi], before the items that equal it.
    insort_left: Left, insert;
    /// Insert x in the sorted a[lo:hi], after the items that equal it.
    insort_right: Right, insert;
}
