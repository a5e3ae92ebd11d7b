//! `_operator`

mod getters;

use srpy_runtime::core::types::int::Index;
use srpy_runtime::prelude::*;

pub struct Operator;

/// Defines functions that hand their operands to one method of `Vm`.
macro_rules! operators {
    ($group:ident: $method:ident $kind:ident $operands:tt; $($name:ident $op:ident $doc:literal,)*) => {
        operators!(@define $group; $($name $doc $method $kind $op $operands)*);
    };
    (@define $group:ident; $($name:ident $doc:literal $method:ident $kind:ident $op:ident ($($operand:ident),*))*) => {
        #[functions($group)]
        impl Operator {$(
            #[doc = $doc]
            fn $name(vm: &mut Vm, $($operand: ValueRef<'_>),*) -> PyResult {
                vm.$method($kind::$op, $($operand),*)
            }
        )*}
    };
}

operators! {
    BINARY: binary BinaryOp (a, b);
    add Add "Return a + b.",
    sub Subtract "Return a - b.",
    mul Multiply "Return a * b.",
    matmul MatrixMultiply "Return a @ b.",
    truediv Divide "Return a / b.",
    floordiv FloorDivide "Return a // b.",
    r#mod Remainder "Return a % b.",
    pow Power "Return a ** b.",
    lshift ShiftLeft "Return a << b.",
    rshift ShiftRight "Return a >> b.",
    and_ And "Return a & b.",
    or_ Or "Return a | b.",
    xor Xor "Return a ^ b.",
}

operators! {
    IN_PLACE: in_place BinaryOp (a, b);
    iadd Add "Return a, after a += b.",
    isub Subtract "Return a, after a -= b.",
    imul Multiply "Return a, after a *= b.",
    imatmul MatrixMultiply "Return a, after a @= b.",
    itruediv Divide "Return a, after a /= b.",
    ifloordiv FloorDivide "Return a, after a //= b.",
    imod Remainder "Return a, after a %= b.",
    ipow Power "Return a, after a **= b.",
    ilshift ShiftLeft "Return a, after a <<= b.",
    irshift ShiftRight "Return a, after a >>= b.",
    iand And "Return a, after a &= b.",
    ior Or "Return a, after a |= b.",
    ixor Xor "Return a, after a ^= b.",
}

operators! {
    COMPARING: compare CompareOp (a, b);
    lt Less "Return a < b.",
    le LessOrEqual "Return a <= b.",
    eq Equal "Return a == b.",
    ne NotEqual "Return a != b.",
    gt Greater "Return a > b.",
    ge GreaterOrEqual "Return a >= b.",
    is_ Is "Return a is b.",
    is_not IsNot "Return a is not b.",
}

operators! {
    UNARY: unary UnaryOp (a);
    neg Negative "Return -a.",
    pos Positive "Return +a.",
    inv Invert "Return ~a.",
    invert Invert "Return ~a.",
    not_ Not "Return not a.",
}

/// Runs `found` on the index of each item that equals `wanted`, until it returns false.
fn search(
    vm: &mut Vm,
    iterable: ValueRef<'_>,
    wanted: ValueRef<'_>,
    mut found: impl FnMut(usize) -> bool,
) -> PyResult<()> {
    if !vm.is_iterable(iterable) {
        return Err(error!(TypeError, "argument of type '{}' is not iterable", iterable.type_name()));
    }
    let (mut items, mut index) = (vm.iterate(iterable)?, 0);
    while let Some(item) = items.next(vm)?
        && (!vm.equals(item.view(), wanted)? || found(index))
    {
        index += 1;
    }
    Ok(())
}

/// Python's operators as functions.
#[module(
    name = "_operator",
    with(Operator::BINARY, Operator::IN_PLACE, Operator::COMPARING, Operator::UNARY),
    classes(getters::AttrGetter, getters::ItemGetter, getters::MethodCaller)
)]
impl Operator {
    /// Return whether a is true.
    fn truth(a: bool) -> bool {
        a
    }

    /// Return a is None.
    fn is_none(a: ValueRef<'_>) -> bool {
        a.is_none()
    }

    /// Return a is not None.
    fn is_not_none(a: ValueRef<'_>) -> bool {
        !a.is_none()
    }

    /// Return abs(a).
    fn abs(vm: &mut Vm, a: ValueRef<'_>) -> PyResult {
        vm.call_special(name!("__abs__"), &[a])?
            .ok_or_else(|| error!(TypeError, "bad operand type for abs(): '{}'", a.type_name()))
    }

    /// Return the int that a stands for as an index.
    fn index(a: Index) -> Value {
        a.0
    }

    /// Return a + b, for sequences.
    fn concat(vm: &mut Vm, a: ValueRef<'_>, b: ValueRef<'_>) -> PyResult {
        vm.concat(false, a, b)
    }

    /// Return a, after a += b, for sequences.
    fn iconcat(vm: &mut Vm, a: ValueRef<'_>, b: ValueRef<'_>) -> PyResult {
        vm.concat(true, a, b)
    }

    /// Return b in a.
    fn contains(vm: &mut Vm, a: ValueRef<'_>, b: ValueRef<'_>) -> PyResult<bool> {
        vm.contains(a, b)
    }

    /// Return how many items of a equal b.
    #[name = "countOf"]
    fn count_of(vm: &mut Vm, a: ValueRef<'_>, b: ValueRef<'_>) -> PyResult<usize> {
        let mut count = 0;
        search(vm, a, b, |_| {
            count += 1;
            true
        })?;
        Ok(count)
    }

    /// Return the index of the first item of a that equals b.
    #[name = "indexOf"]
    fn index_of(vm: &mut Vm, a: ValueRef<'_>, b: ValueRef<'_>) -> PyResult<usize> {
        let mut first = None;
        search(vm, a, b, |index| first.replace(index).is_some())?;
        first.ok_or_else(|| error!(ValueError, "sequence.index(x): x not in sequence"))
    }

    /// Return a[b].
    fn getitem(vm: &mut Vm, a: ValueRef<'_>, b: ValueRef<'_>) -> PyResult {
        vm.get_item(a, b)
    }

    /// Do a[b] = c.
    fn setitem(vm: &mut Vm, a: ValueRef<'_>, b: ValueRef<'_>, c: ValueRef<'_>) -> PyResult<()> {
        vm.set_item(a, b, c)
    }

    /// Do del a[b].
    fn delitem(vm: &mut Vm, a: ValueRef<'_>, b: ValueRef<'_>) -> PyResult<()> {
        vm.del_item(a, b)
    }

    /// Return the length of obj, or else its own estimate of it, or else default.
    fn length_hint(vm: &mut Vm, obj: ValueRef<'_>, #[default(0)] default: isize) -> PyResult<isize> {
        Ok(vm.length_hint(obj)?.map_or(default, |hint| hint as isize))
    }

    /// Return obj(*args, **kwargs).
    fn call(vm: &mut Vm, obj: ValueRef<'_>, args: Args<'_>) -> PyResult {
        vm.call_with(obj, Args { values: &args.values[1..], ..args })
    }

    /// Return a == b, for ASCII strings or bytes, in a time that does not tell where they differ.
    fn _compare_digest(vm: &mut Vm, a: ValueRef<'_>, b: ValueRef<'_>) -> PyResult<bool> {
        crate::support::compare_digest::compare_digest(vm, a, b)
    }
}
