//! Arithmetic, as operators and methods of decimals and as methods of contexts. Most of it is in two tables.

use srpy_decimal::{Arithmetic, Decimal, Notation, Outcome};
use srpy_runtime::prelude::*;

use super::class::{to_text, wrap};
use super::context::rounding_named;
use super::convert::{Source, of_float_or_integer, operand, try_operand};
use super::{ContextObject, DecimalObject, current};

/// About how many digits an operation on these works with. It is zero for short ones.
#[inline(always)]
fn size_of_operands(left: &Decimal, right: &Decimal) -> usize {
    2 * (left.coefficient.heap_size() + right.coefficient.heap_size())
}

/// As [`size_of_operands`], for an operation that may fill the precision however short its operands are.
#[inline(always)]
fn size_of_result(context: &ContextObject, left: &Decimal, right: &Decimal) -> usize {
    size_of_operands(left, right) + context.parameters().precision as usize
}

impl ContextObject {
    fn unary(&self, vm: &mut Vm, number: &Decimal, operation: fn(&mut Arithmetic, &Decimal) -> Outcome) -> PyResult {
        self.compute(vm, size_of_result(self, number, number), |arithmetic| operation(arithmetic, number)).map(wrap)
    }

    fn binary(
        &self,
        vm: &mut Vm,
        left: &Decimal,
        right: &Decimal,
        operation: fn(&mut Arithmetic, &Decimal, &Decimal) -> Outcome,
    ) -> PyResult {
        self.compute(vm, size_of_result(self, left, right), |arithmetic| operation(arithmetic, left, right)).map(wrap)
    }

    fn divide_with_remainder(&self, vm: &mut Vm, left: &Decimal, right: &Decimal) -> PyResult {
        let pair = self
            .compute(vm, size_of_operands(left, right), |arithmetic| arithmetic.divide_with_remainder(left, right))?;
        (wrap(pair.0), wrap(pair.1)).into_value()
    }

    fn raise_to(&self, vm: &mut Vm, base: &Decimal, exponent: &Decimal, modulus: Option<&Decimal>) -> PyResult {
        let Some(modulus) = modulus else { return self.binary(vm, base, exponent, Arithmetic::power) };
        self.compute(vm, size_of_operands(exponent, modulus), |arithmetic| {
            arithmetic.modular_power(base, exponent, modulus)
        })
        .map(wrap)
    }

    fn multiply_add(&self, vm: &mut Vm, left: &Decimal, right: &Decimal, term: &Decimal) -> PyResult {
        self.compute(vm, size_of_operands(left, right), |arithmetic| arithmetic.fused_multiply_add(left, right, term))
            .map(wrap)
    }
}

/// Runs an operation in an optional context, with an optional rounding in place of the context's.
#[inline(always)]
fn with_rounding(
    vm: &mut Vm,
    rounding: Option<ValueRef<'_>>,
    context: Option<ValueRef<'_>>,
    operation: impl Fn(&mut Arithmetic) -> Outcome,
) -> PyResult {
    let (context, rounding) = (current::or_given(vm, context)?, rounding.map(rounding_named).transpose()?);
    let result = context.compute(vm, 0, |arithmetic| {
        arithmetic.context.rounding = rounding.unwrap_or(arithmetic.context.rounding);
        operation(arithmetic)
    });
    result.map(wrap)
}

fn power_operator(vm: &mut Vm, base: ValueRef<'_>, exponent: ValueRef<'_>, modulus: Option<ValueRef<'_>>) -> PyResult {
    match (try_operand(base), try_operand(exponent), modulus.map(try_operand)) {
        (Some(base), Some(exponent), modulus @ (None | Some(Some(_)))) => {
            current::get(vm)?.raise_to(vm, &base, &exponent, modulus.flatten().as_deref())
        }
        _ => Ok(not_implemented()),
    }
}

macro_rules! operators {
    ($($forward:ident $reflected:ident => $operation:ident, |$context:pat_param, $left:ident, $right:ident| $size:expr;)*) => {
        $(
            #[inline(never)]
            fn $operation(vm: &mut Vm, $left: &Decimal, $right: &Decimal) -> PyResult {
                let context = current::get(vm)?;
                let $context = &*context;
                context.compute(vm, $size, |arithmetic| arithmetic.$operation($left, $right)).map(wrap)
            }
        )*

        #[methods(OPERATORS)]
        impl DecimalObject {$(
            fn $forward(&self, vm: &mut Vm, value: ValueRef<'_>) -> PyResult {
                try_operand(value).map_or_else(|| Ok(not_implemented()), |other| $operation(vm, &self.0, &other))
            }

            fn $reflected(&self, vm: &mut Vm, value: ValueRef<'_>) -> PyResult {
                try_operand(value).map_or_else(|| Ok(not_implemented()), |other| $operation(vm, &other, &self.0))
            }
        )*}
    };
}

operators! {
    __add__ __radd__ => add, |_, _left, _right| 0;
    __sub__ __rsub__ => subtract, |_, _left, _right| 0;
    __mul__ __rmul__ => multiply, |_, left, right| size_of_operands(left, right);
    __truediv__ __rtruediv__ => divide, |context, left, right| size_of_result(context, left, right);
    __floordiv__ __rfloordiv__ => divide_integer, |_, left, right| size_of_operands(left, right);
    __mod__ __rmod__ => remainder, |_, left, right| size_of_operands(left, right);
}

/// Each row is a method of both classes, apart from those that are `in_context`.
macro_rules! methods_of_both {
    (
        unary { $($(#[$unary_doc:meta])* $unary:ident => $unary_operation:ident;)* }
        binary { $($(#[$binary_doc:meta])* $binary:ident => $binary_operation:ident;)* }
        quiet { $($(#[$quiet_doc:meta])* $quiet:ident => |$left:ident, $right:ident| $quiet_result:expr;)* }
        property { $($(#[$property_doc:meta])* $property:ident => |$number:ident| $value:expr;)* }
        relative { $($(#[$relative_doc:meta])* $relative:ident => |$subject:ident, $within:ident| $relative_value:expr;)* }
        unary_in_context { $($(#[$only_unary_doc:meta])* $only_unary:ident => $only_unary_operation:ident;)* }
        binary_in_context { $($(#[$only_binary_doc:meta])* $only_binary:ident => $only_binary_operation:ident;)* }
    ) => {
        #[methods(TABLED)]
        impl DecimalObject {
            $($(#[$unary_doc])* fn $unary(&self, vm: &mut Vm, #[named] #[or_none] context: Option<ValueRef<'_>>) -> PyResult {
                current::or_given(vm, context)?.unary(vm, &self.0, Arithmetic::$unary_operation)
            })*
            $($(#[$binary_doc])* fn $binary(
                &self,
                vm: &mut Vm,
                #[named] other: ValueRef<'_>,
                #[named] #[or_none] context: Option<ValueRef<'_>>,
            ) -> PyResult {
                current::or_given(vm, context)?.binary(vm, &self.0, &*operand(other)?, Arithmetic::$binary_operation)
            })*
            $($(#[$quiet_doc])* fn $quiet(
                &self,
                vm: &mut Vm,
                #[named] other: ValueRef<'_>,
                #[named] #[or_none] context: Option<ValueRef<'_>>,
            ) -> PyResult {
                current::or_given(vm, context)?;
                let ($left, $right) = (&*self.0, &*operand(other)?);
                $quiet_result.into_value()
            })*
            $($(#[$property_doc])* fn $property(&self) -> PyResult {
                let $number = &*self.0;
                $value.into_value()
            })*
            $($(#[$relative_doc])* fn $relative(&self, vm: &mut Vm, #[named] #[or_none] context: Option<ValueRef<'_>>) -> PyResult {
                let ($subject, $within) = (&*self.0, &*current::or_given(vm, context)?);
                $relative_value.into_value()
            })*
        }

        #[methods(TABLED)]
        impl ContextObject {
            $($(#[$unary_doc])* fn $unary(&self, vm: &mut Vm, x: ValueRef<'_>) -> PyResult {
                self.unary(vm, &*operand(x)?, Arithmetic::$unary_operation)
            })*
            $($(#[$only_unary_doc])* fn $only_unary(&self, vm: &mut Vm, x: ValueRef<'_>) -> PyResult {
                self.unary(vm, &*operand(x)?, Arithmetic::$only_unary_operation)
            })*
            $($(#[$binary_doc])* fn $binary(&self, vm: &mut Vm, x: ValueRef<'_>, y: ValueRef<'_>) -> PyResult {
                self.binary(vm, &*operand(x)?, &*operand(y)?, Arithmetic::$binary_operation)
            })*
            $($(#[$only_binary_doc])* fn $only_binary(&self, vm: &mut Vm, x: ValueRef<'_>, y: ValueRef<'_>) -> PyResult {
                self.binary(vm, &*operand(x)?, &*operand(y)?, Arithmetic::$only_binary_operation)
            })*
            $($(#[$quiet_doc])* fn $quiet(&self, x: ValueRef<'_>, y: ValueRef<'_>) -> PyResult {
                let ($left, $right) = (&*operand(x)?, &*operand(y)?);
                $quiet_result.into_value()
            })*
            $($(#[$property_doc])* fn $property(&self, x: ValueRef<'_>) -> PyResult {
                let $number = &*operand(x)?;
                $value.into_value()
            })*
            $($(#[$relative_doc])* fn $relative(&self, x: ValueRef<'_>) -> PyResult {
                let ($subject, $within) = (&*operand(x)?, self);
                $relative_value.into_value()
            })*
        }
    };
}

methods_of_both! {
    unary {
        /// Return e to the power of the number, rounded half to even.
        exp => exp;
        /// Return the natural logarithm, rounded half to even.
        ln => ln;
        /// Return the decimal logarithm, rounded half to even.
        log10 => log10;
        /// Return the square root, rounded half to even.
        sqrt => square_root;
        /// Return the exponent of the first digit, as a decimal.
        logb => logb;
        /// Return a number of zeros and ones with each digit inverted.
        ///
        /// >>> Context(prec=4).logical_invert(10)
        /// Decimal('1101')
        logical_invert => invert;
        /// Return the largest number in the context that is smaller.
        next_minus => next_minus;
        /// Return the smallest number in the context that is larger.
        next_plus => next_plus;
        /// Return the number rounded, and without zeros at the end.
        normalize => reduce;
    }
    binary {
        /// Return the order of two numbers as the decimal -1, 0 or 1, or a NaN.
        compare => compare;
        /// As compare(), but every NaN signals.
        compare_signal => compare_signal;
        /// Return the digit-wise and of two numbers of zeros and ones.
        ///
        /// >>> Context().logical_and(110, 11)
        /// Decimal('10')
        logical_and => and;
        /// Return the digit-wise or of two numbers of zeros and ones.
        ///
        /// >>> Context().logical_or(110, 11)
        /// Decimal('111')
        logical_or => or;
        /// Return the digit-wise exclusive or of two numbers of zeros and ones.
        ///
        /// >>> Context().logical_xor(110, 11)
        /// Decimal('101')
        logical_xor => xor;
        /// Return the larger of two numbers. A quiet NaN loses to a number.
        max => max;
        /// As max(), by magnitude.
        max_mag => max_magnitude;
        /// Return the smaller of two numbers. A quiet NaN loses to a number.
        min => min;
        /// As min(), by magnitude.
        min_mag => min_magnitude;
        /// Return the neighbour of the first number in the direction of the second.
        next_toward => next_toward;
        /// Return the first number less the nearest multiple of the second.
        remainder_near => remainder_near;
        /// Return the first number with its digits rotated left by the second.
        rotate => rotate;
        /// Return the first number times ten to the power of the second.
        scaleb => scaleb;
        /// Return the first number with its digits shifted left by the second.
        shift => shift;
    }
    quiet {
        /// Return the order of two representations as the decimal -1, 0 or 1.
        ///
        /// >>> Decimal('2.5').compare_total(Decimal('2.50'))
        /// Decimal('1')
        compare_total => |left, right| wrap(Decimal::from(left.compare_total(right) as i64));
        /// As compare_total(), without the signs.
        compare_total_mag => |left, right| wrap(Decimal::from(left.compare_total_magnitudes(right) as i64));
        /// Return the first number with the sign of the second.
        ///
        /// >>> Decimal('0.75').copy_sign(-8)
        /// Decimal('-0.75')
        copy_sign => |left, right| wrap(left.with_sign(right.is_negative));
        /// Return whether two numbers have the same exponent.
        same_quantum => |left, right| left.has_same_quantum(right);
    }
    property {
        /// Return the number without its sign, and without rounding.
        copy_abs => |number| wrap(number.with_sign(false));
        /// Return the number with the other sign, and without rounding.
        copy_negate => |number| wrap(number.with_sign(!number.is_negative));
        /// Return whether the number is neither infinite nor a NaN.
        is_finite => |number| number.is_finite();
        /// Return whether the number is infinite.
        is_infinite => |number| number.is_infinite();
        /// Return whether the number is a NaN of either kind.
        is_nan => |number| number.is_nan();
        /// Return whether the number is a quiet NaN.
        is_qnan => |number| (number.is_nan() && !number.is_signaling());
        /// Return whether the number is a signaling NaN.
        is_snan => |number| number.is_signaling();
        /// Return whether the number has a minus sign.
        is_signed => |number| number.is_negative;
        /// Return whether the number is a zero.
        is_zero => |number| number.is_zero();
    }
    relative {
        /// Return whether the number is finite, and neither zero nor subnormal.
        is_normal => |number, context| number.is_normal(&context.parameters());
        /// Return whether the number is below the normal range, and not zero.
        is_subnormal => |number, context| number.is_subnormal(&context.parameters());
        /// Return the kind of the number, such as '+Normal' or 'sNaN'.
        number_class => |number, context| number.class(&context.parameters());
        /// Return the number as text in which an exponent is a multiple of three.
        to_eng_string => |number, context| to_text(number, Notation::Engineering, context.has_capitals());
    }
    unary_in_context {
        /// Return the magnitude.
        abs => abs;
        /// Return the number, rounded.
        plus => plus;
        /// Return the negation.
        minus => minus;
        /// Return the number rounded to an integer.
        to_integral => to_integral_value;
        /// Return the number rounded to an integer.
        to_integral_value => to_integral_value;
        /// Return the number rounded to an integer, and signal the rounding.
        to_integral_exact => to_integral_exact;
    }
    binary_in_context {
        /// Return the sum.
        add => add;
        /// Return the difference.
        subtract => subtract;
        /// Return the product.
        multiply => multiply;
        /// Return the quotient.
        divide => divide;
        /// Return the quotient, cut to an integer.
        divide_int => divide_integer;
        /// Return the remainder, which has the sign of the dividend.
        remainder => remainder;
        /// Return the first number with the exponent of the second.
        quantize => quantize;
    }
}

#[methods(OPERATIONS)]
impl DecimalObject {
    fn __neg__(&self, vm: &mut Vm) -> PyResult {
        current::get(vm)?.unary(vm, &self.0, Arithmetic::minus)
    }

    fn __pos__(&self, vm: &mut Vm) -> PyResult {
        current::get(vm)?.unary(vm, &self.0, Arithmetic::plus)
    }

    fn __abs__(&self, vm: &mut Vm) -> PyResult {
        current::get(vm)?.unary(vm, &self.0, Arithmetic::abs)
    }

    fn __divmod__(&self, vm: &mut Vm, value: ValueRef<'_>) -> PyResult {
        let Some(other) = try_operand(value) else { return Ok(not_implemented()) };
        current::get(vm)?.divide_with_remainder(vm, &self.0, &other)
    }

    fn __rdivmod__(&self, vm: &mut Vm, value: ValueRef<'_>) -> PyResult {
        let Some(other) = try_operand(value) else { return Ok(not_implemented()) };
        current::get(vm)?.divide_with_remainder(vm, &other, &self.0)
    }

    fn __pow__(
        this: Ref<'_, DecimalObject>,
        vm: &mut Vm,
        value: ValueRef<'_>,
        #[or_none] r#mod: Option<ValueRef<'_>>,
    ) -> PyResult {
        power_operator(vm, this.any(), value, r#mod)
    }

    fn __rpow__(
        this: Ref<'_, DecimalObject>,
        vm: &mut Vm,
        value: ValueRef<'_>,
        #[or_none] r#mod: Option<ValueRef<'_>>,
    ) -> PyResult {
        power_operator(vm, value, this.any(), r#mod)
    }

    /// Return the number times other, plus third, rounded once.
    ///
    /// >>> Decimal('1.5').fma(4, 1)
    /// Decimal('7.0')
    fn fma(
        &self,
        vm: &mut Vm,
        #[named] other: ValueRef<'_>,
        #[named] third: ValueRef<'_>,
        #[named]
        #[or_none]
        context: Option<ValueRef<'_>>,
    ) -> PyResult {
        current::or_given(vm, context)?.multiply_add(vm, &self.0, &*operand(other)?, &*operand(third)?)
    }

    /// Return the number with the exponent of exp.
    ///
    /// >>> Decimal('19.995').quantize(Decimal('0.01'), ROUND_DOWN)
    /// Decimal('19.99')
    fn quantize(
        &self,
        vm: &mut Vm,
        #[named] exp: ValueRef<'_>,
        #[named]
        #[or_none]
        rounding: Option<ValueRef<'_>>,
        #[named]
        #[or_none]
        context: Option<ValueRef<'_>>,
    ) -> PyResult {
        let pattern = operand(exp)?;
        with_rounding(vm, rounding, context, |arithmetic| arithmetic.quantize(&self.0, &pattern))
    }

    /// Return the number rounded to an integer.
    #[name = "to_integral"]
    #[name = "to_integral_value"]
    fn to_integral(
        &self,
        vm: &mut Vm,
        #[named]
        #[or_none]
        rounding: Option<ValueRef<'_>>,
        #[named]
        #[or_none]
        context: Option<ValueRef<'_>>,
    ) -> PyResult {
        with_rounding(vm, rounding, context, |arithmetic| arithmetic.to_integral_value(&self.0))
    }

    /// Return the number rounded to an integer, and signal the rounding.
    fn to_integral_exact(
        &self,
        vm: &mut Vm,
        #[named]
        #[or_none]
        rounding: Option<ValueRef<'_>>,
        #[named]
        #[or_none]
        context: Option<ValueRef<'_>>,
    ) -> PyResult {
        with_rounding(vm, rounding, context, |arithmetic| arithmetic.to_integral_exact(&self.0))
    }

    /// Return True: a number has only one encoding.
    fn is_canonical(&self) -> bool {
        true
    }

    /// Return ten, as a decimal.
    fn radix(&self) -> Value {
        wrap(Decimal::from(10))
    }
}

#[methods(OPERATIONS)]
impl ContextObject {
    /// Return what Decimal() would, but rounded to this context. A string may have no white space or underscore.
    #[parameters = "num='0', /"]
    fn create_decimal(&self, vm: &mut Vm, num: Option<ValueRef<'_>>) -> PyResult {
        Source::of(vm, num.unwrap_or(name!("0").any()), false)?.rounded(vm, self).map(wrap)
    }

    /// Return a float or an integer as a decimal, rounded to this context.
    fn create_decimal_from_float(&self, vm: &mut Vm, f: ValueRef<'_>) -> PyResult {
        Source::Number(of_float_or_integer(f)?).rounded(vm, self).map(wrap)
    }

    fn _apply(&self, vm: &mut Vm, x: ValueRef<'_>) -> PyResult {
        self.unary(vm, &*operand(x)?, |arithmetic, number| arithmetic.apply(number.clone()))
    }

    /// Return the integer quotient and the remainder.
    fn divmod(&self, vm: &mut Vm, x: ValueRef<'_>, y: ValueRef<'_>) -> PyResult {
        self.divide_with_remainder(vm, &*operand(x)?, &*operand(y)?)
    }

    /// Return a to the power of b. With a modulus, all three are integers, and the result is exact.
    fn power(
        &self,
        vm: &mut Vm,
        #[named] a: ValueRef<'_>,
        #[named] b: ValueRef<'_>,
        #[named]
        #[or_none]
        modulo: Option<ValueRef<'_>>,
    ) -> PyResult {
        self.raise_to(vm, &*operand(a)?, &*operand(b)?, modulo.map(operand).transpose()?.as_deref())
    }

    /// Return x times y, plus z, rounded once.
    fn fma(&self, vm: &mut Vm, x: ValueRef<'_>, y: ValueRef<'_>, z: ValueRef<'_>) -> PyResult {
        self.multiply_add(vm, &*operand(x)?, &*operand(y)?, &*operand(z)?)
    }

    /// Return the decimal itself.
    fn canonical(&self, x: ValueRef<'_>) -> PyResult {
        self.is_canonical(x).map(|_| x.own())
    }

    /// Return True: a decimal has only one encoding.
    fn is_canonical(&self, x: ValueRef<'_>) -> PyResult<bool> {
        x.downcast::<DecimalObject>().map(|_| true).ok_or_else(|| error!(TypeError, "argument must be a Decimal"))
    }

    /// Return the number as a decimal, without rounding.
    fn copy_decimal(&self, x: ValueRef<'_>) -> PyResult {
        self.canonical(x).or_else(|_| Ok(wrap(operand(x)?.into_owned())))
    }

    /// Return the number as text.
    fn to_sci_string(&self, x: ValueRef<'_>) -> PyResult<Owned<Str>> {
        to_text(&*operand(x)?, Notation::Scientific, self.has_capitals())
    }

    /// Return ten, as a decimal.
    fn radix(&self) -> Value {
        wrap(Decimal::from(10))
    }
}
