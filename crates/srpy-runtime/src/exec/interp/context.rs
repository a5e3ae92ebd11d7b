//! What fast and slow handlers alike can see of their op.
//!
//! A handler's parameter `M` is what is known of the op's mode: a mask in the high half, and those bits' values in the
//! low one. Tests of known bits cost nothing, and the others are read from the op.

use std::marker::PhantomData;

use super::dispatch::Entry;
use super::fast::Fast;
use super::slow::Slow;
use crate::core::types::function::Function;
use crate::exec::frame::{Point, RawFrame};
use crate::exec::ir::cache::Cache;
use crate::exec::ir::isa::{self, Caches, Layout, for_each_op};
use crate::exec::ir::mode::*;
use crate::exec::ir::operand::*;
use crate::exec::ir::{Fields, Site};
use crate::prelude::*;

/// Nothing is known of the mode.
pub const ANY: u32 = 0;

/// The `M` that says whether the mode has `bit`.
pub const fn known(bit: u16, is_set: bool) -> u32 {
    (bit as u32) << u16::BITS | if is_set { bit as u32 } else { 0 }
}

/// `variant!(handler[PARAMETERS], mode; A +B -C)` is the instance of `handler` that knows whether `mode` has the bit `A`.
/// The caller has made sure that it has `B`, and lacks `C`.
macro_rules! variant {
    (@$handler:ident [$($fixed:tt)*] $mode:expr, $known:expr;) => { $handler::<$($fixed)* { $known }>() };
    (@$handler:ident $fixed:tt $mode:expr, $known:expr; + $bit:ident $($rest:tt)*) => {
        variant!(@$handler $fixed $mode, $known | known($bit, true); $($rest)*)
    };
    (@$handler:ident $fixed:tt $mode:expr, $known:expr; - $bit:ident $($rest:tt)*) => {
        variant!(@$handler $fixed $mode, $known | known($bit, false); $($rest)*)
    };
    (@$handler:ident $fixed:tt $mode:expr, $known:expr; $bit:ident $($rest:tt)*) => {
        if $mode & $bit != 0 {
            variant!(@$handler $fixed $mode, $known; + $bit $($rest)*)
        } else {
            variant!(@$handler $fixed $mode, $known; - $bit $($rest)*)
        }
    };
    ($handler:ident $([$($fixed:expr),*])?, $mode:expr; $($bits:tt)*) => {
        variant!(@$handler [$($({ $fixed },)*)?] $mode, ANY; $($bits)*)
    };
}

/// Picks a `variant!` of `handler` for each of the listed operators, and `fallback` for the others.
macro_rules! by_operator {
    ($operator:expr, $kind:ident [$($name:ident)*], $handler:ident or $fallback:expr, $mode:expr; $bits:tt) => {
        match $operator {
            $($kind::$name => by_operator!(@one $handler [$kind::$name as usize], $mode; $bits),)*
            _ => $fallback,
        }
    };
    (@one $handler:ident [$index:expr], $mode:expr; [$($bits:tt)*]) => { variant!($handler[$index], $mode; $($bits)*) };
}

/// The value of an `Option`. Without one, the handler ends with the second argument.
macro_rules! or_return {
    ($value:expr, $otherwise:expr $(,)?) => {
        match $value {
            Some(value) => value,
            None => return $otherwise,
        }
    };
}

/// An op of the opcode `O` that has begun, and has not yet consumed or written anything.
///
/// So rule 1 holds for it, which is what the `unsafe` blocks here and in [`Fast`] and [`Slow`] rest on. Whatever ends
/// that state takes the context by value.
pub struct Context<O, const M: u32> {
    at: Point,
    opcode: PhantomData<O>,
}

impl<O: Layout, const M: u32> Context<O, M> {
    /// # Safety
    /// The op has the opcode `O`, and the module's rules hold for it.
    #[inline(always)]
    pub(super) unsafe fn new(at: Point) -> Self {
        let context = Context { at, opcode: PhantomData };
        debug_assert_eq!(
            context.fields().mode() & (M >> u16::BITS) as u16,
            M as u16,
            "the handler does not suit the op"
        );
        context
    }

    #[inline(always)]
    pub fn at(&self) -> Point {
        self.at
    }

    #[inline(always)]
    pub fn frame(&self) -> RawFrame {
        self.at.frame
    }

    #[inline(always)]
    pub(super) fn fields(&self) -> &Fields {
        // SAFETY: the frame keeps its ops alive, and changing one takes the context exclusively.
        unsafe { self.at.fields() }
    }

    #[inline(always)]
    pub fn mode(&self) -> u16 {
        let unknown = O::MODES & !((M >> u16::BITS) as u16);
        O::FIXED_MODE | M as u16 | self.fields().mode() & unknown
    }

    #[inline(always)]
    pub fn has(&self, bit: u16) -> bool {
        self.mode() & bit != 0
    }

    /// The op's operand of this kind, as it is encoded.
    #[inline(always)]
    pub fn read<K: Kind>(&self) -> K::Value {
        K::read(self.fields(), self.mode())
    }

    #[inline(always)]
    pub fn site(&self) -> &Site {
        // SAFETY: the op is one of the frame's.
        unsafe { self.at.site() }
    }

    #[inline(always)]
    pub fn function(&self) -> Ref<'_, Function> {
        // SAFETY: the frame keeps it alive.
        unsafe { self.at.frame.function() }
    }

    #[inline(always)]
    pub fn code(&self) -> &crate::core::types::code::Code {
        // SAFETY: the frame keeps it alive.
        unsafe { self.at.frame.code() }.payload()
    }

    /// The name that the op's instruction refers to.
    #[inline(always)]
    pub fn name(&self) -> Ref<'_, Str> {
        self.code().names()[self.site().instruction.arg as usize].view()
    }

    #[inline(always)]
    pub fn cache<C: Cache>(&self) -> C
    where
        O: Caches<C>,
    {
        C::read(self.fields())
    }

    /// Gives the op a handler that reads no cache, from its next run on.
    #[inline(always)]
    pub fn set_handler(&mut self, handler: Entry<O>) {
        if self.fields().mode() & PARKED != 0 {
            return self.site().parked.set(Some(handler.raw()));
        }
        // SAFETY: ops are cells that belong to this thread.
        unsafe { (*self.at.ip).handler = handler.raw() }
    }

    /// Gives the op a handler, and the cache that it reads (rule 4).
    #[inline(always)]
    pub fn specialize<C: Cache>(&mut self, handler: Entry<O>, cache: C)
    where
        O: Caches<C>,
    {
        // SAFETY: as above.
        cache.write(unsafe { &mut (*self.at.ip).fields });
        self.set_handler(handler);
    }
}

/// How a handler sees an operand: an input as its value, and the others as they are encoded.
pub trait Seen: Sized {
    type As<'a>;

    /// # Safety
    /// It is an operand of the op, which has not consumed it and does not while the result is used.
    unsafe fn see<'a>(self, at: Point) -> Self::As<'a>;
}

impl Seen for Input {
    type As<'a> = ValueRef<'a>;

    #[inline(always)]
    #[cfg_attr(feature = "checked", track_caller)]
    unsafe fn see<'a>(self, at: Point) -> ValueRef<'a> {
        // SAFETY: the caller's promise, and rule 1.
        unsafe { at.view(self) }
    }
}

macro_rules! seen_as_encoded {
    ($($type:ty),*) => {$(
        impl Seen for $type {
            type As<'a> = Self;

            #[inline(always)]
            unsafe fn see<'a>(self, _: Point) -> Self::As<'a> {
                self
            }
        }
    )*};
}

seen_as_encoded!((), bool, u16, u64, Slots, Destination, Option<Jump>);

/// Gives each context a method for each operand of its op.
macro_rules! operand_methods {
    ($(
        $(#[$doc:meta])* $name:ident $(from $($instruction:ident)*)?
        { $($(#[$operand_doc:meta])* $operand:ident: $kind:ty,)* } $(caches($($cache:ty),*))?;
    )*) => {$(
        #[allow(dead_code, reason = "an operand may be read by only one sort of handler, or by the way in which it ends")]
        impl<'a, const M: u32> Fast<'a, isa::$name, M> {$(
            #[inline(always)]
            #[cfg_attr(feature = "checked", track_caller)]
            pub fn $operand(&self) -> <<$kind as Kind>::Value as Seen>::As<'a> {
                // SAFETY: the op has not consumed it. A fast handler frees nothing, so the value outlives the handler.
                unsafe { self.read::<$kind>().see(self.at()) }
            }
        )*}

        #[allow(dead_code, reason = "as above")]
        impl<const M: u32> Slow<isa::$name, M> {$(
            #[inline(always)]
            #[cfg_attr(feature = "checked", track_caller)]
            pub fn $operand(&self) -> <<$kind as Kind>::Value as Seen>::As<'_> {
                // SAFETY: the result borrows the context. A local that is assigned to meanwhile leaves a lender (rule 2).
                unsafe { self.read::<$kind>().see(self.at()) }
            }
        )*}
    )*};
}

for_each_op!(operand_methods);
