//! The instruction set, described once. Stack effects, control flow and listings all come from this table.

/// What an instruction's argument is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Argument {
    Unused,
    Number,
    Constant,
    Local,
    Name,
    Target,
    Binary,
    Unary,
    Compare,
    Intrinsic,
}

/// Where control goes after an instruction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flow {
    Next,
    Jump,
    /// To the next instruction or to the target.
    Branch,
    Exit,
}

/// What an instruction does to the stack. It consumes what it pops, and owns what it pushes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Effect {
    pub pops: u32,
    pub pushes: u32,
}

macro_rules! instructions {
    (|$n:ident| $($(#[$doc:meta])* $op:ident $name:literal $argument:ident $flow:ident ($pops:expr => $pushes:expr);)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        #[repr(u8)]
        pub enum Opcode { $($(#[$doc])* $op,)* }

        impl Opcode {
            pub const ALL: &[Opcode] = &[$(Opcode::$op,)*];

            pub fn name(self) -> &'static str {
                match self { $(Opcode::$op => $name,)* }
            }

            pub fn flow(self) -> Flow {
                match self { $(Opcode::$op => Flow::$flow,)* }
            }

            pub fn argument(self) -> Argument {
                match self { $(Opcode::$op => Argument::$argument,)* }
            }
        }

        impl Instruction {
            /// The effect on the way to the next instruction.
            #[inline(always)]
            pub fn effect(self) -> Effect {
                let $n = self.arg;
                match self.op { $(Opcode::$op => Effect { pops: $pops, pushes: $pushes },)* }
            }
        }
    };
}

instructions! { |n|
    /// Borrows from the code object.
    LoadConst "LOAD_CONST" Constant Next (0 => 1);
    /// A new reference to a local, which is bound.
    LoadFast "LOAD_FAST" Local Next (0 => 1);
    /// Borrows from a local, which is bound, and stays so until the value is consumed. It is not stored in a local.
    LoadFastBorrow "LOAD_FAST_BORROW" Local Next (0 => 1);
    /// Raises if a local is unbound.
    CheckFast "CHECK_FAST" Local Next (0 => 0);
    StoreFast "STORE_FAST" Local Next (1 => 0);
    /// Unbinds a local, bound or not.
    ClearFast "CLEAR_FAST" Local Next (0 => 0);
    /// Replaces a local with a new cell that holds its value, if it has one.
    MakeCell "MAKE_CELL" Local Next (0 => 0);
    /// Fills the last `n` locals from the function's closure.
    CopyFreeVars "COPY_FREE_VARS" Number Next (0 => 0);
    LoadDeref "LOAD_DEREF" Local Next (0 => 1);
    StoreDeref "STORE_DEREF" Local Next (1 => 0);
    DeleteDeref "DELETE_DEREF" Local Next (0 => 0);
    LoadGlobal "LOAD_GLOBAL" Name Next (0 => 1);
    StoreGlobal "STORE_GLOBAL" Name Next (1 => 0);
    /// Looks in the namespace of a module or class body, then as `LoadGlobal` does.
    LoadName "LOAD_NAME" Name Next (0 => 1);
    StoreName "STORE_NAME" Name Next (1 => 0);

    /// Marks where the body starts, on the first line of the definition.
    Resume "RESUME" Unused Next (0 => 0);
    /// Marks a line that does nothing, so that tools see it.
    Nop "NOP" Unused Next (0 => 0);
    PopTop "POP_TOP" Unused Next (1 => 0);
    /// A new reference to the `n`th entry from the top, counting from one.
    Copy "COPY" Number Next (0 => 1);
    /// Exchanges the top with the `n`th entry.
    Swap "SWAP" Number Next (0 => 0);

    LoadAttr "LOAD_ATTR" Name Next (1 => 1);
    /// `object` → `callable, object or null`, for `CallMethod`.
    LoadMethod "LOAD_METHOD" Name Next (1 => 2);
    /// Takes `value, object`.
    StoreAttr "STORE_ATTR" Name Next (2 => 0);
    /// Takes `object, value`.
    UpdateAttr "UPDATE_ATTR" Name Next (2 => 0);
    LoadItem "LOAD_ITEM" Unused Next (2 => 1);
    /// Takes `value, container, key`.
    StoreItem "STORE_ITEM" Unused Next (3 => 0);
    /// Takes `container, key, value`.
    UpdateItem "UPDATE_ITEM" Unused Next (3 => 0);
    /// Takes `container, start, stop, step`.
    LoadSlice "LOAD_SLICE" Unused Next (4 => 1);
    /// Takes `value, container, start, stop, step`.
    StoreSlice "STORE_SLICE" Unused Next (5 => 0);

    Binary "BINARY_OP" Binary Next (2 => 1);
    InPlace "IN_PLACE_OP" Binary Next (2 => 1);
    Unary "UNARY_OP" Unary Next (1 => 1);
    Compare "COMPARE_OP" Compare Next (2 => 1);

    BuildTuple "BUILD_TUPLE" Number Next (n => 1);
    BuildList "BUILD_LIST" Number Next (n => 1);
    /// Takes `list, value`.
    ListAppend "LIST_APPEND" Unused Next (2 => 0);
    /// Leaves the first item on top.
    Unpack "UNPACK_SEQUENCE" Number Next (1 => n);
    /// Calls a function of the runtime. See [`Intrinsic`](crate::Intrinsic).
    Intrinsic "CALL_INTRINSIC" Intrinsic Next (n >> 8 => 1);

    /// Takes `callable, arguments…`.
    Call "CALL" Number Next (n + 1 => 1);
    /// Takes the results of `LoadMethod`, then the arguments.
    CallMethod "CALL_METHOD" Number Next (n + 2 => 1);
    /// Like `Call`, with a tuple on top that names the last arguments.
    CallKeywords "CALL_KW" Number Next (n + 2 => 1);
    CallMethodKeywords "CALL_METHOD_KW" Number Next (n + 3 => 1);
    /// Takes `callable, iterable, dict or None`.
    CallUnpacked "CALL_UNPACKED" Unused Next (3 => 1);
    Return "RETURN_VALUE" Unused Exit (1 => 0);

    Jump "JUMP" Target Jump (0 => 0);
    JumpIfTrue "POP_JUMP_IF_TRUE" Target Branch (1 => 0);
    JumpIfFalse "POP_JUMP_IF_FALSE" Target Branch (1 => 0);
    /// `iterable` → the two entries that are the state of a loop.
    StartLoop "START_LOOP" Unused Next (1 => 2);
    /// Pushes the next item and jumps. At the end it pops the loop's state and goes on.
    ForNext "FOR_NEXT" Target Branch (2 => 0);

    /// Returns a generator or coroutine that will start at the next instruction.
    MakeGenerator "RETURN_GENERATOR" Unused Next (0 => 0);
    /// `value` → what is sent.
    Yield "YIELD_VALUE" Unused Next (1 => 1);
    /// `iterator, None` → its result, after yielding all that it yields.
    Delegate "DELEGATE" Unused Next (2 => 1);

    /// Takes nothing, an exception, or an exception and its cause.
    Raise "RAISE" Number Exit (n => 0);
    /// Raises an exception that is already on its way, leaving its traceback and context alone.
    Reraise "RERAISE" Unused Exit (1 => 0);
    /// Makes an exception the one being handled.
    PushHandled "PUSH_HANDLED" Unused Next (1 => 0);
    PopHandled "POP_HANDLED" Unused Next (0 => 0);
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Instruction {
    pub op: Opcode,
    pub arg: u32,
}

impl Instruction {
    /// The effect on the way to the target.
    pub fn jump_effect(self) -> Effect {
        if self.op == Opcode::ForNext { Effect { pops: 0, pushes: 1 } } else { self.effect() }
    }

    pub fn target(self) -> Option<usize> {
        (self.op.argument() == Argument::Target).then_some(self.arg as usize)
    }

    /// The local whose value it replaces.
    pub fn killed_local(self) -> Option<u32> {
        matches!(self.op, Opcode::StoreFast | Opcode::ClearFast | Opcode::MakeCell).then_some(self.arg)
    }
}

macro_rules! operators {
    ($($kind:ident { $($variant:ident $symbol:literal),* })*) => {$(
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        #[repr(u8)]
        pub enum $kind { $($variant),* }

        impl $kind {
            /// Indexed by an instruction's argument.
            pub const ALL: &[$kind] = &[$($kind::$variant),*];

            pub fn symbol(self) -> &'static str {
                match self { $($kind::$variant => $symbol),* }
            }
        }
    )*};
}

operators! {
    BinaryOp {
        Add "+", Subtract "-", Multiply "*", Divide "/", FloorDivide "//", Remainder "%", Power "**",
        ShiftLeft "<<", ShiftRight ">>", And "&", Or "|", Xor "^", MatrixMultiply "@"
    }
    UnaryOp { Negative "-", Positive "+", Invert "~", Not "not" }
    CompareOp {
        Less "<", LessOrEqual "<=", Equal "==", NotEqual "!=", Greater ">", GreaterOrEqual ">=",
        Is "is", IsNot "is not", In "in", NotIn "not in"
    }
}
