//! The ops, described once. Their encoding, the lowering of the regular ones, the handlers' table, the operands that a
//! handler sees, the verifier and the printer all come from this table.
//!
//! A row is `Name from Instruction… { operand: Kind, … } caches(Cache, …);`. The [kinds](super::operand) say who owns
//! what. An op that names instructions is what they lower to, with its inputs in the order of the stack. The others
//! need code in [`lower`](super::lower()).

use super::Fields;
use super::cache::*;
use super::mode::*;
use super::op::fit_together;
use super::operand::*;

/// Gives the table to another macro.
macro_rules! for_each_op {
    ($callback:ident) => {
        $callback! {
            /// Marks a line that does nothing.
            Nop {};
            /// Makes a virtual entry real, without counting.
            Materialize { source: Source<8, CONST_FIRST>, entry: Pushed<0, 1>, };
            MaterializeTwo {
                source: Source<8, CONST_FIRST>,
                entry: Pushed<0, 1>,
                second_source: Source<16, CONST_SECOND>,
                second_entry: Pushed<4, 1>,
            };
            /// Makes a new reference.
            Duplicate from LoadFast { value: Lender, result: Output, };
            /// Moves an entry or a constant to a local.
            Move { value: First, result: Output, };
            Swap { top: Slot, other: OtherSlot, };
            Pop { value: FirstSlot, };
            /// Closes a slot, and leaves it null.
            Clear from ClearFast { slot: Slot, };
            CheckBound from CheckFast { local: Slot, };
            MakeCell from MakeCell { local: Slot, };
            /// The last locals borrow the cells that the frame's function keeps.
            CopyFreeVars { first: Slot, end: Count<4>, };
            LoadCell from LoadDeref { cell: Lender, result: Output, };
            StoreCell from StoreDeref { value: Stored, cell: Lender, };
            LoadGlobal from LoadGlobal LoadName { in_namespace: Flag<NAMESPACE>, result: Output, } caches(NamespaceCache);
            StoreGlobal from StoreGlobal StoreName { value: StoredSlot, in_namespace: Flag<NAMESPACE>, }
                caches(NamespaceCache);

            /// As a method, the result is a callable, and the slot after it gets the receiver or null.
            LoadAttr from LoadAttr { object: FirstSlot, as_method: Flag<METHOD>, result: Output, }
                caches(InstanceCache, ClassAttributeCache, NamespaceCache, NameCache);
            StoreAttr from StoreAttr { value: Stored, object: FirstSlot, } caches(SlotCache, NameCache);
            LoadItem from LoadItem { container: First, key: Second, result: Output, } caches(SpecialNameCache);
            StoreItem from StoreItem { value: Stored, container: First, key: Second, };
            ListAppend from ListAppend { list: FirstSlot, value: Stored, };
            LoadSlice from LoadSlice { operands: Gathered, result: OptionalOutput, };
            StoreSlice from StoreSlice { operands: Gathered, };
            BuildTuple from BuildTuple { items: Run, result: Output, };
            BuildList from BuildList { items: Run, result: Output, };
            /// The items go to the slots that start at `destinations` in the code's list. The first `stored` are locals.
            Unpack {
                source: FirstSlot,
                count: Count<4>,
                stored: Count<0>,
                destinations: Number<8>,
                /// The first four of those slots, from the low bits up.
                first_slots: Number<16>,
            };

            /// The operator of this and the next two is in the site.
            Binary from Binary InPlace { left: First, right: Second, result: Output, };
            Unary from Unary { operand: First, result: Output, };
            /// With a target, it has no result.
            Compare { left: First, right: Second, result: OptionalOutput, target: Target, };

            /// The operands are the callable, the arguments, and what the two flags add.
            Call {
                operands: Run,
                has_receiver: Flag<METHOD>,
                has_keywords: Flag<KEYWORDS>,
                /// The distance to the callee's frame.
                frame_size: Count<8>,
                result: OptionalOutput,
            } caches(CodeCache, InitializerCache, NativeCache, ConstructorCache, TypeCache, SuperCache);
            /// The operands are the callable, an iterable, and a `dict` or `None`.
            CallUnpacked { operands: Run, result: OptionalOutput, };
            Return { value: First, locals: Count<4>, };

            Goto { target: Target, };
            JumpIf { condition: First, target: Target, };
            StartLoop { iterable: First, state: Pushed<0, 2>, };
            /// Gives the target an item. At the end it consumes the state, and goes on.
            ForNext { state: InPlace<2, 2>, result: Output, target: Target, };

            /// The generator gets `slots`, and starts at the next op.
            MakeGenerator { slots: Count<2>, kept: Kept, is_guarded: Flag<GUARDED>, };
            /// The result is what is sent.
            Yield { value: First, kept: Kept, is_guarded: Flag<GUARDED>, result: OptionalOutput, };
            /// It consumes the value to send, in the slot after the iterator. It runs again each time that the frame
            /// resumes, until its result replaces the iterator.
            Delegate { iterator: Slot, kept: Kept, is_guarded: Flag<GUARDED>, result: Output, };
            GetAwaitable { awaitable: FirstSlot, result: Output, };

            Raise from Raise Reraise { operands: Run, };
            PushHandled from PushHandled { operands: Gathered, };
            PopHandled from PopHandled {};
            DeleteCell from DeleteDeref { operands: Gathered, };
            Intrinsic from Intrinsic { operands: Gathered, result: OptionalOutput, };
        }
    };
}
pub(crate) use for_each_op;

/// What is known of all ops with one opcode, or with [`AnyOp`] of all ops.
pub trait Layout {
    /// The bits of the mode that differ between them.
    const MODES: u16;
    /// The bits that all of them have.
    const FIXED_MODE: u16;
}

/// An op's operands, by name.
pub trait Encode: Layout {
    const OPCODE: Opcode;
    fn encode(self) -> Fields;
}

/// An op that has room for the cache `C`.
pub trait Caches<C: Cache> {}

pub struct AnyOp;

impl Layout for AnyOp {
    const MODES: u16 = u16::MAX;
    const FIXED_MODE: u16 = 0;
}

const fn are_disjoint(modes: &[u16]) -> bool {
    match modes {
        [] | [_] => true,
        [first, rest @ ..] => {
            let mut index = 0;
            while index < rest.len() && *first & rest[index] == 0 {
                index += 1;
            }
            index == rest.len() && are_disjoint(rest)
        }
    }
}

macro_rules! define_ops {
    ($(
        $(#[$doc:meta])* $name:ident $(from $($instruction:ident)*)?
        { $($(#[$operand_doc:meta])* $operand:ident: $kind:ty,)* } $(caches($($cache:ty),*))?;
    )*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Opcode { $($name,)* }

        #[cfg(any(test, feature = "checked"))]
        impl Opcode {
            #[cfg(test)]
            pub const ALL: &[Opcode] = &[$(Opcode::$name,)*];

            pub fn decode(self, fields: &Fields) -> Vec<(&'static str, Decoded)> {
                match self {
                    $(Opcode::$name => vec![$((stringify!($operand), <$kind>::decode(<$kind>::read(fields, fields.mode())))),*],)*
                }
            }
        }

        $(
            $(#[$doc])*
            pub struct $name { $($(#[$operand_doc])* pub $operand: <$kind as Kind>::Value,)* }

            impl $name {
                const BYTES: u32 = 0 $(| <$kind>::BYTES)*;

                #[inline(always)]
                #[allow(dead_code, reason = "most ops are read one operand at a time")]
                pub fn decode(_fields: &Fields) -> $name {
                    $name { $($operand: <$kind>::read(_fields, _fields.mode()),)* }
                }
            }

            const _: () = {
                assert!(fit_together(&[$(<$kind>::BYTES),*]) && fit_together(&[$name::BYTES]), "two operands overlap");
                assert!(are_disjoint(&[PARKED $(, <$kind>::MODES)*]), "two operands have one bit of the mode");
            };

            impl Layout for $name {
                const MODES: u16 = 0 $(| <$kind>::MODES)*;
                const FIXED_MODE: u16 = if false $(|| <$kind>::IS_RESULT)* { 0 } else { DISCARD };
            }

            impl Encode for $name {
                const OPCODE: Opcode = Opcode::$name;

                #[inline(always)]
                fn encode(self) -> Fields {
                    let mut fields = Fields::default();
                    fields.set_mode_bits(Self::FIXED_MODE, true);
                    $(<$kind>::write(&mut fields, self.$operand);)*
                    fields
                }
            }

            $($(
                impl Caches<$cache> for $name {}
                const _: () = assert!(fit_together(&[$name::BYTES, <$cache>::BYTES]), "a cache overlaps an operand");
            )*)?
        )*
    };
}

for_each_op!(define_ops);
