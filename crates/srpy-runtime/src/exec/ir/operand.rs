//! The kinds of operand that [`isa`](super::isa) builds ops from. A kind says where in the op the operand is, and what
//! the op does with the reference that it names.

use stackref::raw::Word;

use super::Fields;
use super::mode::*;
use super::op::bytes_of;

/// A value that an op reads. It is not null.
#[derive(Clone, Copy, PartialEq)]
pub enum Input {
    /// The slot keeps its reference.
    Borrowed(u16),
    /// The op closes or moves the slot's reference, unless it fails.
    Consumed(u16),
    /// Uncounted: the code object keeps it alive.
    Constant(Word),
}

#[derive(Clone, Copy, PartialEq)]
pub enum Destination {
    /// A slot that is garbage once the op has consumed its inputs.
    Stack(u16),
    Local(u16),
    Discard,
}

/// Neighbouring slots.
#[derive(Clone, Copy)]
pub struct Slots {
    pub first: u16,
    pub count: u16,
}

#[derive(Clone, Copy)]
pub struct Jump {
    /// The address of an op. During lowering it is a position in the bytecode.
    pub to: usize,
    /// The outcome of the condition on which it is taken.
    pub truth: bool,
    pub is_backward: bool,
}

/// An operand of any kind, for the verifier and the printer.
#[cfg(any(test, feature = "checked"))]
#[derive(Clone, Copy)]
pub enum Decoded {
    Input(Input),
    Output(Destination),
    /// Slots that the op uses in place. They are live, and may be null.
    InPlace(Slots),
    /// Garbage slots that the op fills.
    Pushed(Slots),
    Consumed(Slots),
    /// The op consumes the operands of its site.
    Gathered,
    Jump(Option<Jump>),
    Number(u64),
    Flag(bool),
}

pub trait Kind {
    type Value: Copy;
    /// A bit for each byte of [`Fields`] that it takes.
    const BYTES: u32;
    /// The bits of the mode that are its own.
    const MODES: u16 = 0;
    const IS_RESULT: bool = false;

    /// `mode` is the op's. A handler passes one that is partly constant.
    fn read(fields: &Fields, mode: u16) -> Self::Value;
    fn write(fields: &mut Fields, value: Self::Value);
    #[cfg(any(test, feature = "checked"))]
    fn decode(value: Self::Value) -> Decoded;
}

/// An input whose slot is at `SLOT`, or whose constant is at `WORD`. If `CONST` is zero it is never a constant.
pub struct In<const SLOT: usize, const WORD: usize, const TEMP: u16, const CONST: u16>;
/// The main input. At most one of it and [`Second`] is a constant.
pub type First = In<2, 8, TEMP_FIRST, CONST_FIRST>;
pub type FirstSlot = In<2, 8, TEMP_FIRST, 0>;
pub type Second = In<4, 8, TEMP_SECOND, CONST_SECOND>;
/// The value that the op puts in the heap.
pub type Stored = In<0, 16, TEMP_STORED, CONST_STORED>;
pub type StoredSlot = In<0, 16, TEMP_STORED, 0>;
/// A slot that the op borrows from: the local that its instruction names.
pub type Lender = In<2, 8, 0, 0>;

impl<const SLOT: usize, const WORD: usize, const TEMP: u16, const CONST: u16> Kind for In<SLOT, WORD, TEMP, CONST> {
    type Value = Input;
    // `First` and `Second` take turns with one word, which counts as the first's.
    const BYTES: u32 =
        bytes_of::<u16>(SLOT) | if CONST & (CONST_FIRST | CONST_STORED) != 0 { bytes_of::<Word>(WORD) } else { 0 };
    const MODES: u16 = TEMP | CONST;

    #[inline(always)]
    fn read(fields: &Fields, mode: u16) -> Input {
        match () {
            () if mode & CONST != 0 => Input::Constant(fields.get(WORD)),
            () if mode & TEMP != 0 => Input::Consumed(fields.get(SLOT)),
            () => Input::Borrowed(fields.get(SLOT)),
        }
    }

    #[inline(always)]
    fn write(fields: &mut Fields, input: Input) {
        match input {
            Input::Borrowed(slot) => fields.set(SLOT, slot),
            Input::Consumed(slot) => {
                assert!(TEMP != 0, "the op cannot consume this input");
                fields.set(SLOT, slot);
                fields.set_mode_bits(TEMP, true);
            }
            Input::Constant(word) => {
                assert!(CONST != 0, "the op has no room for a constant");
                fields.set(WORD, word);
                fields.set_mode_bits(CONST, true);
            }
        }
    }

    #[cfg(any(test, feature = "checked"))]
    fn decode(input: Input) -> Decoded {
        Decoded::Input(input)
    }
}

impl<const SLOT: usize, const WORD: usize, const TEMP: u16, const CONST: u16> In<SLOT, WORD, TEMP, CONST> {
    /// It means nothing if the input is a constant.
    #[inline(always)]
    pub fn slot(fields: &Fields) -> u16 {
        fields.get(SLOT)
    }
}

/// A second slot to use in place, where the first has no constant.
pub type OtherSlot = InPlace<4, 1>;

/// What a virtual entry names: a slot to borrow from or a constant, in one word.
pub struct Source<const WORD: usize, const CONST: u16>;

impl<const WORD: usize, const CONST: u16> Kind for Source<WORD, CONST> {
    type Value = Input;
    const BYTES: u32 = bytes_of::<Word>(WORD);
    const MODES: u16 = CONST;

    #[inline(always)]
    fn read(fields: &Fields, mode: u16) -> Input {
        if mode & CONST != 0 { Input::Constant(fields.get(WORD)) } else { Input::Borrowed(fields.get(WORD)) }
    }

    #[inline(always)]
    fn write(fields: &mut Fields, input: Input) {
        In::<WORD, WORD, 0, CONST>::write(fields, input);
    }

    #[cfg(any(test, feature = "checked"))]
    fn decode(input: Input) -> Decoded {
        Decoded::Input(input)
    }
}

/// Where the result goes. `MODES` says whether it may be discarded.
pub struct Out<const MODES: u16>;
pub type Output = Out<LOCAL>;
pub type OptionalOutput = Out<{ LOCAL | DISCARD }>;

impl<const MODES: u16> Out<MODES> {
    #[inline(always)]
    pub fn slot(fields: &Fields) -> u16 {
        fields.get(0)
    }
}

impl<const MODES: u16> Kind for Out<MODES> {
    type Value = Destination;
    const BYTES: u32 = bytes_of::<u16>(0);
    const MODES: u16 = MODES;
    const IS_RESULT: bool = true;

    #[inline(always)]
    fn read(fields: &Fields, mode: u16) -> Destination {
        match () {
            () if mode & LOCAL != 0 => Destination::Local(Self::slot(fields)),
            () if mode & MODES & DISCARD != 0 => Destination::Discard,
            () => Destination::Stack(Self::slot(fields)),
        }
    }

    #[inline(always)]
    fn write(fields: &mut Fields, destination: Destination) {
        let (slot, bit) = match destination {
            Destination::Stack(slot) => (slot, 0),
            Destination::Local(slot) => (slot, LOCAL),
            Destination::Discard => (0, DISCARD),
        };
        assert!(bit & !MODES == 0, "the op cannot discard its result");
        fields.set(0, slot);
        fields.set_mode_bits(bit, true);
    }

    #[cfg(any(test, feature = "checked"))]
    fn decode(destination: Destination) -> Decoded {
        Decoded::Output(destination)
    }
}

/// Defines a kind that is one field, without bits of the mode.
macro_rules! plain_kinds {
    ($($(#[$doc:meta])* $kind:ident<$($parameter:ident: $bound:ty),*>($value:ident: $type:ty) => $decoded:expr;)*) => {$(
        $(#[$doc])*
        pub struct $kind<const AT: usize $(, const $parameter: $bound)*>;

        impl<const AT: usize $(, const $parameter: $bound)*> Kind for $kind<AT $(, $parameter)*> {
            type Value = $type;
            const BYTES: u32 = bytes_of::<$type>(AT);

            #[inline(always)]
            fn read(fields: &Fields, _: u16) -> $type {
                fields.get(AT)
            }

            #[inline(always)]
            fn write(fields: &mut Fields, value: $type) {
                fields.set(AT, value);
            }

            #[cfg(any(test, feature = "checked"))]
            fn decode($value: $type) -> Decoded {
                $decoded
            }
        }
    )*};
}

plain_kinds! {
    /// The first of `COUNT` live slots, which the op reads or replaces. They may be null.
    InPlace<COUNT: u16>(first: u16) => Decoded::InPlace(Slots { first, count: COUNT });
    /// The first of `COUNT` garbage slots, which the op fills.
    Pushed<COUNT: u16>(first: u16) => Decoded::Pushed(Slots { first, count: COUNT });
    Count<>(count: u16) => Decoded::Number(count.into());
    Number<>(number: u64) => Decoded::Number(number);
}

/// A slot to use in place: the local that the instruction names.
pub type Slot = InPlace<2, 1>;
/// How many of its first slots a frame keeps when the op suspends it.
pub type Kept = Count<4>;

/// Inputs that are all in their own slots. The op consumes them.
pub struct Run;

impl Kind for Run {
    type Value = Slots;
    const BYTES: u32 = bytes_of::<u32>(2);

    #[inline(always)]
    fn read(fields: &Fields, _: u16) -> Slots {
        Slots { first: fields.get(2), count: fields.get(4) }
    }

    #[inline(always)]
    fn write(fields: &mut Fields, slots: Slots) {
        fields.set(2, slots.first);
        fields.set(4, slots.count);
    }

    #[cfg(any(test, feature = "checked"))]
    fn decode(slots: Slots) -> Decoded {
        Decoded::Consumed(slots)
    }
}

/// Inputs that only the op's site lists. The op consumes those that have slots.
pub struct Gathered;

impl Kind for Gathered {
    type Value = ();
    const BYTES: u32 = 0;

    #[inline(always)]
    fn read(_: &Fields, _: u16) {}

    #[inline(always)]
    fn write(_: &mut Fields, (): ()) {}

    #[cfg(any(test, feature = "checked"))]
    fn decode((): ()) -> Decoded {
        Decoded::Gathered
    }
}

/// Where the op may jump to.
pub struct Target;

impl Target {
    const AT: usize = 16;

    /// It means nothing without [`BRANCH`].
    #[inline(always)]
    pub fn address(fields: &Fields) -> usize {
        fields.get(Target::AT)
    }
}

impl Kind for Target {
    type Value = Option<Jump>;
    const BYTES: u32 = bytes_of::<usize>(Target::AT);
    const MODES: u16 = BRANCH | TRUTH | BACK;

    #[inline(always)]
    fn read(fields: &Fields, mode: u16) -> Option<Jump> {
        let jump = Jump { to: Target::address(fields), truth: mode & TRUTH != 0, is_backward: mode & BACK != 0 };
        (mode & BRANCH != 0).then_some(jump)
    }

    #[inline(always)]
    fn write(fields: &mut Fields, jump: Option<Jump>) {
        let Some(Jump { to, truth, is_backward }) = jump else { return };
        fields.set(Target::AT, to);
        fields.set_mode_bits(BRANCH | if truth { TRUTH } else { 0 } | if is_backward { BACK } else { 0 }, true);
    }

    #[cfg(any(test, feature = "checked"))]
    fn decode(jump: Option<Jump>) -> Decoded {
        Decoded::Jump(jump)
    }
}

/// One bit of the mode.
pub struct Flag<const BIT: u16>;

impl<const BIT: u16> Kind for Flag<BIT> {
    type Value = bool;
    const BYTES: u32 = 0;
    const MODES: u16 = BIT;

    #[inline(always)]
    fn read(_: &Fields, mode: u16) -> bool {
        mode & BIT != 0
    }

    #[inline(always)]
    fn write(fields: &mut Fields, is_set: bool) {
        fields.set_mode_bits(BIT, is_set);
    }

    #[cfg(any(test, feature = "checked"))]
    fn decode(is_set: bool) -> Decoded {
        Decoded::Flag(is_set)
    }
}
