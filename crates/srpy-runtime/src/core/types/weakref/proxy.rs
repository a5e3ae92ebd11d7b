//! Weak proxies, which pass every operation on to their target.

use super::{WeakRef, describe};
use crate::core::object::native::Place;
use crate::core::types::object::AttributeName;
use crate::prelude::*;

/// An operand, or its target if it is a proxy.
struct Target(Value);

impl FromValue<'_> for Target {
    #[inline(never)]
    fn from_value(vm: &mut Vm, operand: ValueRef<'_>, _: &Place) -> PyResult<Self> {
        let is_proxy = operand.is_exactly::<Proxy>() || operand.is_exactly::<CallableProxy>();
        let target =
            operand.downcast::<WeakRef>().filter(|_| is_proxy).map_or(Some(operand.own()), |proxy| proxy.target(vm));
        target.map(Target).ok_or_else(|| error!(ReferenceError, "weakly-referenced object no longer exists"))
    }
}

impl Target {
    fn view(&self) -> ValueRef<'_> {
        self.0.view()
    }
}

fn call_builtin(vm: &mut Vm, name: Ref<'_, Str>, args: &[ValueRef<'_>]) -> PyResult {
    let function = vm.import_attr("builtins", name)?;
    vm.call(function.view(), args)
}

macro_rules! operators {
    ($($op:ident $forward:ident $reflected:ident $in_place:ident),*) => {
        #[methods(OPERATORS)]
        impl Proxy {
            $(
                fn $forward(this: Target, vm: &mut Vm, other: Target) -> PyResult {
                    vm.binary(BinaryOp::$op, this.view(), other.view())
                }

                fn $reflected(this: Target, vm: &mut Vm, other: Target) -> PyResult {
                    vm.binary(BinaryOp::$op, other.view(), this.view())
                }

                fn $in_place(this: Target, vm: &mut Vm, other: Target) -> PyResult {
                    vm.in_place(BinaryOp::$op, this.view(), other.view())
                }
            )*
        }
    };
}

operators!(
    Add __add__ __radd__ __iadd__,
    Subtract __sub__ __rsub__ __isub__,
    Multiply __mul__ __rmul__ __imul__,
    MatrixMultiply __matmul__ __rmatmul__ __imatmul__,
    Divide __truediv__ __rtruediv__ __itruediv__,
    FloorDivide __floordiv__ __rfloordiv__ __ifloordiv__,
    Remainder __mod__ __rmod__ __imod__,
    Power __pow__ __rpow__ __ipow__,
    ShiftLeft __lshift__ __rlshift__ __ilshift__,
    ShiftRight __rshift__ __rrshift__ __irshift__,
    And __and__ __rand__ __iand__,
    Or __or__ __ror__ __ior__,
    Xor __xor__ __rxor__ __ixor__
);

macro_rules! conversions {
    ($($method:ident $builtin:literal),*) => {
        #[methods(CONVERSIONS)]
        impl Proxy {
            $(fn $method(this: Target, vm: &mut Vm) -> PyResult {
                call_builtin(vm, name!($builtin), &[this.view()])
            })*
        }
    };
}

conversions!(__abs__ "abs", __int__ "int", __float__ "float", __str__ "str", __bool__ "bool", __len__ "len", __iter__ "iter");

fn compare(vm: &mut Vm, op: CompareOp, this: Target, other: ValueRef<'_>) -> PyResult {
    let other = Target::from_value(vm, other, &Place::Receiver("compare"))?;
    vm.compare(op, this.view(), other.view())
}

comparisons!(Proxy, Target, compare);

#[methods(OTHERS)]
impl Proxy {
    fn __repr__(this: Ref<'_, WeakRef>, vm: &Vm) -> String {
        let target = this.target(vm).map_or("dead".into(), |target| describe(vm, target.view()));
        format!("<weakproxy at {:#x}; {target}>", this.id())
    }

    fn __getattribute__(this: Target, vm: &mut Vm, name: AttributeName<'_>) -> PyResult {
        vm.get_attr(this.view(), name.0)
    }

    fn __setattr__(this: Target, vm: &mut Vm, name: AttributeName<'_>, value: ValueRef<'_>) -> PyResult<()> {
        vm.set_attr(this.view(), name.0, value)
    }

    fn __delattr__(this: Target, vm: &mut Vm, name: AttributeName<'_>) -> PyResult<()> {
        vm.del_attr(this.view(), name.0)
    }

    fn __getitem__(this: Target, vm: &mut Vm, key: Target) -> PyResult {
        vm.get_item(this.view(), key.view())
    }

    fn __setitem__(this: Target, vm: &mut Vm, key: ValueRef<'_>, value: ValueRef<'_>) -> PyResult<()> {
        vm.set_item(this.view(), key, value)
    }

    fn __delitem__(this: Target, vm: &mut Vm, key: ValueRef<'_>) -> PyResult<()> {
        vm.del_item(this.view(), key)
    }

    fn __contains__(this: Target, vm: &mut Vm, item: ValueRef<'_>) -> PyResult<bool> {
        vm.contains(this.view(), item)
    }

    fn __next__(this: Target, vm: &mut Vm) -> PyResult<Option<Value>> {
        if !vm.is_iterator(this.view()) {
            return Err(error!(
                TypeError,
                "Weakref proxy referenced a non-iterator '{}' object",
                this.view().type_name()
            ));
        }
        vm.next_by_method(this.view()).map(Some)
    }

    fn __neg__(this: Target, vm: &mut Vm) -> PyResult {
        vm.unary(UnaryOp::Negative, this.view())
    }

    fn __pos__(this: Target, vm: &mut Vm) -> PyResult {
        vm.unary(UnaryOp::Positive, this.view())
    }

    fn __invert__(this: Target, vm: &mut Vm) -> PyResult {
        vm.unary(UnaryOp::Invert, this.view())
    }

    fn __index__(this: Target, vm: &mut Vm) -> PyResult {
        vm.index(this.view())
    }

    fn __divmod__(this: Target, vm: &mut Vm, other: Target) -> PyResult {
        call_builtin(vm, name!("divmod"), &[this.view(), other.view()])
    }

    fn __rdivmod__(this: Target, vm: &mut Vm, other: Target) -> PyResult {
        Proxy::__divmod__(other, vm, this)
    }

    fn __bytes__(this: Target, vm: &mut Vm) -> PyResult {
        vm.call_method(this.view(), name!("__bytes__"), &[])
    }

    fn __reversed__(this: Target, vm: &mut Vm) -> PyResult {
        vm.call_method(this.view(), name!("__reversed__"), &[])
    }
}

/// The class of a proxy, whose payload is a [`WeakRef`].
pub struct Proxy;

#[class(
    name = "ProxyType",
    module = "weakref",
    unhashable,
    with(Proxy::OPERATORS, Proxy::CONVERSIONS, Proxy::COMPARISONS, Proxy::OTHERS)
)]
impl Proxy {}

/// The class of a proxy to something callable.
pub struct CallableProxy;

#[class(
    name = "CallableProxyType",
    module = "weakref",
    unhashable,
    with(Proxy::OPERATORS, Proxy::CONVERSIONS, Proxy::COMPARISONS, Proxy::OTHERS)
)]
impl CallableProxy {
    fn __call__(this: Target, vm: &mut Vm, args: Args<'_>) -> PyResult {
        vm.call_with(this.view(), args)
    }
}
