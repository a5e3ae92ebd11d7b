//! `_heapq`
//!
//! An operation is one atomic step for as long as the items compare natively. For any other comparison it lets go
//! of the list, and goes on afterwards from where it was.

use srpy_runtime::core::protocol::native_order;
use srpy_runtime::prelude::*;
use stackref::cell::VectorEditor;

/// Which item is at the top.
#[derive(Clone, Copy, PartialEq)]
enum Top {
    Least,
    Greatest,
}

/// An item on its way to its place. It first sinks to a leaf, which saves comparisons, and then rises.
struct Sift {
    top: Top,
    position: usize,
    /// It rises no higher than this.
    root: usize,
    is_sinking: bool,
    /// The result of the comparison that it stopped for.
    answer: Option<bool>,
}

/// The operands of a `<` that may run Python.
type Question = [Value; 2];

impl Sift {
    fn sinking(top: Top, position: usize) -> Sift {
        Sift { top, position, root: position, is_sinking: true, answer: None }
    }

    /// Whether `first` belongs above `second`.
    #[inline(always)]
    fn outranks(&mut self, first: ValueRef<'_>, second: ValueRef<'_>) -> Result<bool, Question> {
        let [left, right] = if self.top == Top::Least { [first, second] } else { [second, first] };
        let answer = self.answer.take().or_else(|| Some(native_order(left, right)?.is_lt()));
        answer.ok_or_else(|| [left.own(), right.own()])
    }

    fn proceed(&mut self, items: &mut VectorEditor<'_>) -> Result<(), Question> {
        while self.is_sinking && 2 * self.position + 1 < items.len() {
            let left = 2 * self.position + 1;
            let child = left
                + usize::from(left + 1 < items.len() && !self.outranks(items[left].view(), items[left + 1].view())?);
            items.swap(self.position, child);
            self.position = child;
        }
        self.is_sinking = false;
        while self.position > self.root
            && self.outranks(items[self.position].view(), items[(self.position - 1) / 2].view())?
        {
            items.swap(self.position, (self.position - 1) / 2);
            self.position = (self.position - 1) / 2;
        }
        Ok(())
    }

    /// Answers questions until the item is in its place, in a heap that had `len` items.
    #[inline(never)]
    fn finish(mut self, vm: &mut Vm, heap: &List, len: usize, mut question: Question) -> PyResult<()> {
        loop {
            self.answer = Some(vm.holds(CompareOp::Less, question[0].view(), question[1].view())?);
            match heap.items().edit(vm, |items| (items.len() == len).then(|| self.proceed(items))) {
                None => return Err(error!(RuntimeError, "list changed size during iteration")),
                Some(Ok(())) => return Ok(()),
                Some(Err(next)) => question = next,
            }
        }
    }
}

/// Runs `change`, and then the sift that it asks for.
#[inline(always)]
fn change_heap<R>(
    vm: &mut Vm,
    heap: &List,
    change: impl FnOnce(&mut VectorEditor<'_>) -> PyResult<(R, Sift)>,
) -> PyResult<R> {
    let (result, sift, len, outcome) = heap.items().edit(vm, |items| {
        let (result, mut sift) = change(items)?;
        let outcome = sift.proceed(items);
        Ok::<_, PyErr>((result, sift, items.len(), outcome))
    })?;
    outcome.or_else(|question| sift.finish(vm, heap, len, question)).map(|()| result)
}

fn push(vm: &mut Vm, top: Top, heap: &List, item: ValueRef<'_>) -> PyResult<()> {
    change_heap(vm, heap, |items| {
        items.push(item.own())?;
        Ok(((), Sift { top, position: items.len() - 1, root: 0, is_sinking: false, answer: None }))
    })
}

/// Takes out the top, and puts `item` or else the last one in its place.
fn replace_top(vm: &mut Vm, top: Top, heap: &List, item: Option<ValueRef<'_>>) -> PyResult {
    change_heap(vm, heap, |items| {
        let last = items.len().checked_sub(1).ok_or_else(|| error!(IndexError, "index out of range"))?;
        let item = item.map_or_else(|| items.remove(last), Ref::own);
        Ok((if items.is_empty() { item } else { items.replace(0, item) }, Sift::sinking(top, 0)))
    })
}

fn push_pop(vm: &mut Vm, top: Top, heap: &List, item: ValueRef<'_>) -> PyResult {
    let mut answer = None;
    loop {
        let outcome = change_heap(vm, heap, |items| {
            let mut sift = Sift { answer, ..Sift::sinking(top, 0) };
            let replaces = items.first().map_or(Ok(false), |first| sift.outranks(first.view(), item));
            sift.is_sinking = matches!(replaces, Ok(true));
            Ok((replaces.map(|replaces| if replaces { items.replace(0, item.own()) } else { item.own() }), sift))
        })?;
        match outcome {
            Ok(popped) => return Ok(popped),
            Err([left, right]) => answer = Some(vm.holds(CompareOp::Less, left.view(), right.view())?),
        }
        if answer == Some(true) && heap.len(vm) == 0 {
            return Err(error!(IndexError, "index out of range"));
        }
    }
}

fn make_heap(vm: &mut Vm, top: Top, heap: &List) -> PyResult<()> {
    (0..heap.len(vm) / 2).rev().try_for_each(|position| {
        vm.check_interrupts()?;
        // Another thread may have shortened the list. A sift from beyond its end does nothing.
        change_heap(vm, heap, |_| Ok(((), Sift::sinking(top, position))))
    })
}

pub struct Heapq;

/// Priority queues in lists, where the item at k precedes those at 2k + 1 and 2k + 2.
#[module(name = "_heapq")]
impl Heapq {
    /// Add an item to a min-heap.
    fn heappush(vm: &mut Vm, heap: Ref<'_, List>, item: ValueRef<'_>) -> PyResult<()> {
        push(vm, Top::Least, &heap, item)
    }

    /// Take the smallest item out of a min-heap, and return it.
    fn heappop(vm: &mut Vm, heap: Ref<'_, List>) -> PyResult {
        replace_top(vm, Top::Least, &heap, None)
    }

    /// Pop the smallest item of a min-heap, and then push item.
    fn heapreplace(vm: &mut Vm, heap: Ref<'_, List>, item: ValueRef<'_>) -> PyResult {
        replace_top(vm, Top::Least, &heap, Some(item))
    }

    /// Push item on a min-heap, and then pop the smallest.
    fn heappushpop(vm: &mut Vm, heap: Ref<'_, List>, item: ValueRef<'_>) -> PyResult {
        push_pop(vm, Top::Least, &heap, item)
    }

    /// Turn a list into a min-heap, in place and in linear time.
    fn heapify(vm: &mut Vm, heap: Ref<'_, List>) -> PyResult<()> {
        make_heap(vm, Top::Least, &heap)
    }

    /// Add an item to a max-heap.
    fn heappush_max(vm: &mut Vm, heap: Ref<'_, List>, item: ValueRef<'_>) -> PyResult<()> {
        push(vm, Top::Greatest, &heap, item)
    }

    /// Take the largest item out of a max-heap, and return it.
    fn heappop_max(vm: &mut Vm, heap: Ref<'_, List>) -> PyResult {
        replace_top(vm, Top::Greatest, &heap, None)
    }

    /// Pop the largest item of a max-heap, and then push item.
    fn heapreplace_max(vm: &mut Vm, heap: Ref<'_, List>, item: ValueRef<'_>) -> PyResult {
        replace_top(vm, Top::Greatest, &heap, Some(item))
    }

    /// Push item on a max-heap, and then pop the largest.
    fn heappushpop_max(vm: &mut Vm, heap: Ref<'_, List>, item: ValueRef<'_>) -> PyResult {
        push_pop(vm, Top::Greatest, &heap, item)
    }

    /// Turn a list into a max-heap, in place and in linear time.
    fn heapify_max(vm: &mut Vm, heap: Ref<'_, List>) -> PyResult<()> {
        make_heap(vm, Top::Greatest, &heap)
    }
}
