//! What the compiler is told besides the source.

/// What the source is, as `compile()` is told.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    Exec,
    Eval,
    /// One statement, in which the values of expression statements are displayed.
    Single,
    /// `(int, str) -> bool`, which can only be parsed.
    FunctionType,
}

/// The bits of `compile()`'s flags, and those of `co_flags` that cannot be derived. They have CPython's values.
pub mod flags {
    /// A generator that can be awaited.
    pub const ITERABLE_COROUTINE: u32 = 0x100;
    /// The last block of a `Mode::Single` source must be followed by a line end.
    pub const DONT_IMPLY_DEDENT: u32 = 0x200;
    pub const ONLY_AST: u32 = 0x400;
    pub const TYPE_COMMENTS: u32 = 0x1000;
    pub const OPTIMIZED_AST: u32 = 0x8000;
    pub const ALLOW_TOP_LEVEL_AWAIT: u32 = 0x2000;
    /// Source that more lines could complete gives [`ErrorKind::Incomplete`](crate::ErrorKind::Incomplete).
    pub const ALLOW_INCOMPLETE_INPUT: u32 = 0x4000;
    /// `<>` takes the place of `!=`.
    pub const BARRY_AS_FLUFL: u32 = 0x40_0000;
    pub const FUTURE_ANNOTATIONS: u32 = 0x100_0000;
    /// The features of `__future__`, which code inherits.
    pub const FUTURES: u32 = 0x1FE_0000;
    /// A function that is defined directly in a class.
    pub const METHOD: u32 = 0x800_0000;
}

#[derive(Clone, Copy, Debug)]
pub struct Options {
    pub mode: Mode,
    /// Level 1 drops assertions, and level 2 docstrings too.
    pub optimize: u8,
    pub flags: u32,
    /// The minor version of Python 3 whose syntax is accepted.
    pub feature_version: u8,
    /// The most digits in a decimal literal, or zero for any number.
    pub max_digits: usize,
}

impl Options {
    pub fn new(mode: Mode) -> Options {
        Options { mode, optimize: 0, flags: 0, feature_version: 14, max_digits: 4300 }
    }

    pub fn has(self, flag: u32) -> bool {
        self.flags & flag != 0
    }
}
