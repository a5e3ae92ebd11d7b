//! Truth and comparison.

use std::cmp::Ordering;

use crate::core::object::class::TypeFlag;
use crate::core::types::float::Float;
use crate::prelude::*;

/// Whether a comparison holds of two values that are in this order. `op` is one of the six rich comparisons.
#[inline(always)]
pub fn ordering_satisfies(ordering: Ordering, op: CompareOp) -> bool {
    match op {
        CompareOp::Less => ordering.is_lt(),
        CompareOp::LessOrEqual => ordering.is_le(),
        CompareOp::Greater => ordering.is_gt(),
        CompareOp::GreaterOrEqual => ordering.is_ge(),
        CompareOp::NotEqual => ordering.is_ne(),
        _ => ordering.is_eq(),
    }
}

/// The special method of a rich comparison, and that of its mirror image.
fn method_names(op: CompareOp) -> [Ref<'static, Str>; 2] {
    match op {
        CompareOp::Less => [name!("__lt__"), name!("__gt__")],
        CompareOp::LessOrEqual => [name!("__le__"), name!("__ge__")],
        CompareOp::Greater => [name!("__gt__"), name!("__lt__")],
        CompareOp::GreaterOrEqual => [name!("__ge__"), name!("__le__")],
        CompareOp::NotEqual => [name!("__ne__"); 2],
        _ => [name!("__eq__"); 2],
    }
}

/// Deeper tuples are left to the comparisons that check the stack.
const MAX_NESTING: u8 = 8;

/// The order of two values, if they have one that can be found without running any code.
#[inline(always)]
pub fn native_order(left: ValueRef<'_>, right: ValueRef<'_>) -> Option<Ordering> {
    order_within(left, right, MAX_NESTING)
}

#[inline(always)]
fn order_within(left: ValueRef<'_>, right: ValueRef<'_>, nesting: u8) -> Option<Ordering> {
    if let (Some(left), Some(right)) = (left.as_int(), right.as_int()) {
        return Some(left.cmp(&right));
    }
    if let (Some(left), Some(right)) = (left.as_float(), right.as_float()) {
        return left.partial_cmp(&right);
    }
    order_of_objects(left, right, nesting)
}

#[inline(never)]
fn order_of_objects(left: ValueRef<'_>, right: ValueRef<'_>, nesting: u8) -> Option<Ordering> {
    if let (Some(left), Some(right)) = (left.downcast_slotless::<Tuple>(), right.downcast_slotless::<Tuple>()) {
        for (left, right) in left.iter().zip(right.iter()).filter(|(left, right)| !left.is(*right)) {
            match order_within(left, right, nesting.checked_sub(1)?)? {
                Ordering::Equal => {}
                order => return Some(order),
            }
        }
        return Some(left.len().cmp(&right.len()));
    }
    if let (Some(left), Some(right)) = (left.downcast_slotless::<Str>(), right.downcast_slotless::<Str>()) {
        return Some(left.as_bytes().cmp(right.as_bytes()));
    }
    if let (Some(left), Some(right)) = (left.downcast_slotless::<Bytes>(), right.downcast_slotless::<Bytes>()) {
        return Some(left.as_bytes().cmp(right.as_bytes()));
    }
    exact_number(left)?.partial_cmp(&exact_number(right)?)
}

/// Whether a value is a number, a string, or a tuple of such, so that no built-in operation on it runs Python.
#[inline(always)]
pub fn is_plain_data(value: ValueRef<'_>) -> bool {
    fn is_plain_object(value: ValueRef<'_>, nesting: u8) -> bool {
        match value.downcast_slotless::<Tuple>() {
            Some(tuple) => nesting > 0 && tuple.iter().all(|item| is_plain_object(item, nesting - 1)),
            None => {
                value.class_object().is_none()
                    || value.downcast_slotless::<Str>().is_some()
                    || value.downcast_slotless::<Bytes>().is_some()
                    || value.downcast_slotless::<Float>().is_some()
                    || value.downcast_slotless::<crate::core::types::int::Int>().is_some()
            }
        }
    }
    value.word().is_immediate() || is_plain_object(value, MAX_NESTING)
}

/// The value of an exact `float`, or of a `bool` or `int` that a float holds exactly.
#[inline]
fn exact_number(value: ValueRef<'_>) -> Option<f64> {
    match value.as_int().or_else(|| value.as_bool().map(i64::from)) {
        Some(integer) => (integer.unsigned_abs() <= 1 << f64::MANTISSA_DIGITS).then_some(integer as f64),
        None => Float::value_of(value).filter(|_| value.slot_count() == 0),
    }
}

/// Whether two values are equal as containers see it, if that can be said without running any code.
#[inline(always)]
pub fn natively_equal(left: ValueRef<'_>, right: ValueRef<'_>) -> Option<bool> {
    equal_within(left, right, MAX_NESTING)
}

#[inline(always)]
fn equal_within(left: ValueRef<'_>, right: ValueRef<'_>, nesting: u8) -> Option<bool> {
    if left.is(right) {
        Some(true)
    } else if left.word().both_int(right.word()) {
        Some(false)
    } else {
        distinct_objects_equal(left, right, nesting)
    }
}

#[inline(never)]
fn distinct_objects_equal(left: ValueRef<'_>, right: ValueRef<'_>, nesting: u8) -> Option<bool> {
    if let (Some(left), Some(right)) = (left.downcast_slotless::<Str>(), right.downcast_slotless::<Str>()) {
        return Some(*left == *right);
    }
    if let (Some(left), Some(right)) = (left.downcast_slotless::<Tuple>(), right.downcast_slotless::<Tuple>()) {
        for (left, right) in left.iter().zip(right.iter()) {
            if !equal_within(left, right, nesting.checked_sub(1)?)? {
                return Some(false);
            }
        }
        return Some(left.len() == right.len());
    }
    if let (Some(left), Some(right)) = (left.downcast_slotless::<Bytes>(), right.downcast_slotless::<Bytes>()) {
        return Some(left.as_bytes() == right.as_bytes());
    }
    let is_no_number = |value: ValueRef<'_>| {
        value.is_none() || value.downcast_slotless::<Str>().is_some() || value.downcast_slotless::<Tuple>().is_some()
    };
    match [left, right].map(|value| if is_no_number(value) { Some(None) } else { exact_number(value).map(Some) }) {
        [Some(left), Some(right)] => Some(left.is_some() && left == right),
        _ => None,
    }
}

impl Vm {
    /// `bool(object)`
    #[inline(always)]
    pub fn is_true(&mut self, object: ValueRef<'_>) -> PyResult<bool> {
        match object.as_bool().or_else(|| object.as_int().map(|value| value != 0)) {
            Some(truth) => Ok(truth),
            None if object.is_none() => Ok(false),
            None => self.is_true_generic(object),
        }
    }

    #[inline(never)]
    fn is_true_generic(&mut self, object: ValueRef<'_>) -> PyResult<bool> {
        if let Some(len) = self.try_len_fast(object) {
            return Ok(len != 0);
        }
        if object.class().has_type_flag(self, TypeFlag::AlwaysTrue) {
            return Ok(true);
        }
        if let Some(truth) = self.call_special(name!("__bool__"), &[object])? {
            return truth.view().as_bool().ok_or_else(|| {
                error!(TypeError, "__bool__ should return bool, returned {}", truth.view().type_name())
            });
        }
        Ok(self.try_len(object)? != Some(0))
    }

    /// `left op right`, for any comparison operator.
    pub fn compare(&mut self, op: CompareOp, left: ValueRef<'_>, right: ValueRef<'_>) -> PyResult {
        match op {
            CompareOp::Is | CompareOp::IsNot => Ok(boolean(left.is(right) == (op == CompareOp::Is))),
            CompareOp::In | CompareOp::NotIn => Ok(boolean(self.contains(right, left)? == (op == CompareOp::In))),
            _ => match native_order(left, right) {
                Some(ordering) => Ok(boolean(ordering_satisfies(ordering, op))),
                None => self.rich_compare(op, left, right),
            },
        }
    }

    /// `bool(left op right)`, for one of the six rich comparisons.
    #[inline]
    pub fn holds(&mut self, op: CompareOp, left: ValueRef<'_>, right: ValueRef<'_>) -> PyResult<bool> {
        match native_order(left, right) {
            Some(ordering) => Ok(ordering_satisfies(ordering, op)),
            None => self.holds_generic(op, left, right),
        }
    }

    /// Equality as containers see it: identity comes first.
    #[inline]
    pub fn equals(&mut self, left: ValueRef<'_>, right: ValueRef<'_>) -> PyResult<bool> {
        natively_equal(left, right).map_or_else(|| self.holds_generic(CompareOp::Equal, left, right), Ok)
    }

    #[inline(never)]
    fn holds_generic(&mut self, op: CompareOp, left: ValueRef<'_>, right: ValueRef<'_>) -> PyResult<bool> {
        self.rich_compare(op, left, right).and_then(|result| self.is_true(result.view()))
    }

    #[inline(never)]
    fn rich_compare(&mut self, op: CompareOp, left: ValueRef<'_>, right: ValueRef<'_>) -> PyResult {
        if let (Some(left), Some(right)) = (left.downcast_slotless::<Tuple>(), right.downcast_slotless::<Tuple>()) {
            return self.compare_slices(op, left.as_slice(), right.as_slice());
        }
        let [forward, mirrored] = method_names(op);
        let mut attempts = [(forward, [left, right]), (mirrored, [right, left])];
        if !left.class().is(right.class()) && right.class().is_subclass(self, left.class()) {
            attempts.reverse();
        }
        for (name, operands) in attempts {
            if let Some(result) =
                self.call_special(name, &operands)?.filter(|result| !result.view().is_not_implemented())
            {
                return Ok(result);
            }
        }
        match op {
            CompareOp::Equal | CompareOp::NotEqual => Ok(boolean(left.is(right) == (op == CompareOp::Equal))),
            _ => Err(error!(
                TypeError,
                "'{}' not supported between instances of '{}' and '{}'",
                op.symbol(),
                left.type_name(),
                right.type_name()
            )),
        }
    }

    /// Compares two tuples' items.
    pub fn compare_slices(&mut self, op: CompareOp, left: &[ValueRef<'_>], right: &[ValueRef<'_>]) -> PyResult {
        self.check_stack()?;
        self.check_interrupts()?;
        for (&left, &right) in left.iter().zip(right) {
            if !self.equals(left, right)? {
                return match op {
                    CompareOp::Equal | CompareOp::NotEqual => Ok(boolean(op == CompareOp::NotEqual)),
                    _ => self.compare(op, left, right),
                };
            }
        }
        Ok(boolean(ordering_satisfies(left.len().cmp(&right.len()), op)))
    }

    /// Compares two sequences item by item. The functions give the item at an index, which may change meanwhile.
    pub fn compare_sequences(
        &mut self,
        op: CompareOp,
        left: impl Fn(&Thread, usize) -> Option<Value>,
        right: impl Fn(&Thread, usize) -> Option<Value>,
    ) -> PyResult {
        self.check_interrupts()?;
        let mut index = 0;
        while let (Some(left), Some(right)) = (left(self, index), right(self, index))
            && self.equals(left.view(), right.view())?
        {
            index += 1;
        }
        match (left(self, index), right(self, index)) {
            (Some(_), Some(_)) if matches!(op, CompareOp::Equal | CompareOp::NotEqual) => {
                Ok(boolean(op == CompareOp::NotEqual))
            }
            (Some(left), Some(right)) => self.compare(op, left.view(), right.view()),
            (left, right) => Ok(boolean(ordering_satisfies(left.is_some().cmp(&right.is_some()), op))),
        }
    }
}

/// `comparisons!(Type, Receiver<'_>, compare)` defines the group `Type::COMPARISONS`: the six rich comparisons,
/// each of which calls `compare(vm, op, receiver, other) -> PyResult`.
#[macro_export]
macro_rules! comparisons {
    ($class:ty, $receiver:ty, $compare:expr) => {
        $crate::comparisons!(@each $class, $receiver, $compare;
            __lt__ Less, __le__ LessOrEqual, __eq__ Equal, __ne__ NotEqual, __gt__ Greater, __ge__ GreaterOrEqual);
    };
    (@each $class:ty, $receiver:ty, $compare:expr; $($method:ident $op:ident),*) => {
        #[$crate::prelude::methods(COMPARISONS)]
        impl $class {
            $(fn $method(this: $receiver, vm: &mut Vm, other: ValueRef<'_>) -> PyResult {
                $compare(vm, CompareOp::$op, this, other)
            })*
        }
    };
}
