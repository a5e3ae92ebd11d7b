//! The operations that are too rare or too heavy to deserve an instruction.

macro_rules! intrinsics {
    ($($(#[$doc:meta])* $name:ident,)*) => {
        /// A function of the runtime that takes entries from the stack, deepest first, and pushes one result.
        /// An instruction's argument holds it in the low byte, and the number of entries above that.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        #[repr(u8)]
        pub enum Intrinsic { $($(#[$doc])* $name,)* }

        impl Intrinsic {
            pub const ALL: &[Intrinsic] = &[$(Intrinsic::$name,)*];
        }
    };
}

intrinsics! {
    /// `name`
    DeleteGlobal,
    /// `namespace, name`
    DeleteName,
    /// `object, name`
    DeleteAttr,
    /// `container, key`
    DeleteItem,
    /// `namespace, name, cell`: a free variable of a class body.
    LoadNameOrCell,
    /// `start, stop, step`
    BuildSlice,
    /// `items…`
    BuildSet,
    /// `key, value, key, value…`
    BuildDict,
    /// `strings…`
    BuildString,
    /// `list, iterable`
    ListExtend,
    /// `list`
    ListToTuple,
    /// `set, item`
    SetAdd,
    /// `set, iterable`
    SetUpdate,
    /// `dict, mapping`
    DictUpdate,
    /// `dict, mapping, callable`: like `DictUpdate`, but a repeated key is an error in the call.
    /// `mapping, callable` → a `dict` of its items, which may be the mapping itself.
    MergeKeywords,
    /// `iterable, before, after` → a tuple whose item at `before` is the list for the starred target.
    UnpackStarred,
    /// `value`
    Str,
    /// `value`
    Repr,
    /// `value`
    Ascii,
    /// `value` or `value, specification`
    Format,
    /// `code, defaults, keyword defaults, closure`, each but the first `None` if absent.
    MakeFunction,
    /// Gives `__build_class__`.
    LoadBuildClass,
    /// `namespace or None, name, from list, level`
    ImportName,
    /// `module, name`
    ImportFrom,
    /// `module, namespace`
    ImportStar,
    /// `iterable`
    GetIter,
    /// `iterable`
    GetYieldFromIter,
    /// `awaitable`, or `awaitable, name` for the result of that method of a context manager.
    GetAwaitable,
    /// `iterable`
    GetAsyncIter,
    /// `iterator` → what `GetAwaitable` gives for its next item.
    GetAsyncNext,
    /// `value`: marks what an asynchronous generator yields, as opposed to what it awaits.
    WrapAsyncYield,
    /// `exception`
    IsStopAsyncIteration,
    /// `exception, class or tuple`
    ExceptionMatches,
    /// `object`
    TypeOf,
    /// `exception`
    TracebackOf,
    /// `manager, name` → its bound `__enter__`, `__exit__`, `__aenter__` or `__aexit__`.
    BindContextMethod,
    /// nothing or `message` → the exception for a failed `assert`.
    AssertionError,
    /// `value`: calls `sys.displayhook`.
    Display,
    /// `cell, name` or `cell, name, cell`: looks in the namespace or class that the first cell holds, and then in the
    /// globals or the second cell.
    LoadThroughClass,
    /// `namespace or None`: gives it an empty `__annotations__` unless it has one.
    SetUpAnnotations,
    /// `format`: raises `NotImplementedError` unless compiled code can give annotations in it.
    CheckAnnotationFormat,
    /// `name` → that function of `_typing`.
    LoadTyping,
    /// `value, expression, conversion, specification`
    BuildInterpolation,
    /// `interpolations, strings`
    BuildTemplate,
    /// `subject`
    Length,
    /// `subject`: whether sequence patterns apply to it.
    IsSequence,
    /// `subject`: whether mapping patterns apply to it.
    IsMapping,
    /// `mapping, keys` → the tuple of their values, or `None`.
    MatchKeys,
    /// `mapping, keys` → a `dict` of its other items.
    CopyWithoutKeys,
    /// `subject, class, number of positional patterns, names of the others` → the tuple of attributes, or `None`.
    MatchClass,
    /// `exception or None, class or tuple` → the part that `except*` catches, and the rest. Either may be `None`.
    SplitGroup,
    /// `exception, list of what its clauses raised, the part that none caught` → what to raise, or `None`.
    MergeGroups,
}

impl Intrinsic {
    pub(crate) fn encode(self, operands: usize) -> u32 {
        (operands as u32) << 8 | self as u32
    }

    /// Whether the interpreter may be given it with this many operands. The intrinsics that it has no shortcut for
    /// check their own.
    pub(crate) fn accepts(self, operands: usize) -> bool {
        match self {
            Intrinsic::GetAwaitable => matches!(operands, 1 | 2),
            _ => operands <= crate::Code::MAX_SLOTS,
        }
    }

    pub fn decode(arg: u32) -> Option<Intrinsic> {
        Intrinsic::ALL.get(arg as usize & 0xFF).copied()
    }
}
