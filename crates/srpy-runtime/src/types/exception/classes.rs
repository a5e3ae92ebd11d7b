//! The built-in classes of exceptions.

use super::{BaseException, OSError, SyntaxError};
use crate::native::ClassFn;
use crate::prelude::{Class, class};
use crate::types::generic_alias::GenericAlias;

macro_rules! exceptions {
    ($($rust:ident $name:literal : $base:ident $(, $option:ident($($value:tt)*))*;)*) => {
        $(
            pub struct $rust;
            #[class(name = $name, base = $base, subclassable, shares_payload $(, $option($($value)*))*)]
            impl $rust {}
        )*
        pub const ALL: &[ClassFn] = &[BaseException::class, OSError::class, SyntaxError::class, super::IncompleteInputError::class, $($rust::class),*];
    };
}

exceptions! {
    GeneratorExit "GeneratorExit": BaseException;
    OrdinaryException "Exception": BaseException;
    ArithmeticError "ArithmeticError": OrdinaryException;
    OverflowError "OverflowError": ArithmeticError;
    ZeroDivisionError "ZeroDivisionError": ArithmeticError;
    AssertionError "AssertionError": OrdinaryException;
    AttributeError "AttributeError": OrdinaryException, slots("name", "obj"), with(AttributeError::METHODS);
    ImportError "ImportError": OrdinaryException, slots("msg", "name", "path", "name_from"), with(ImportError::METHODS, ImportError::ARGUMENTS);
    LookupError "LookupError": OrdinaryException;
    IndexError "IndexError": LookupError;
    KeyError "KeyError": LookupError, with(KeyError::METHODS);
    MemoryError "MemoryError": OrdinaryException;
    NameError "NameError": OrdinaryException, slots("name"), with(NameError::METHODS);
    UnboundLocalError "UnboundLocalError": NameError;
    RuntimeError "RuntimeError": OrdinaryException;
    NotImplementedError "NotImplementedError": RuntimeError;
    RecursionError "RecursionError": RuntimeError;
    StopAsyncIteration "StopAsyncIteration": OrdinaryException;
    StopIteration "StopIteration": OrdinaryException, slots("value"), with(StopIteration::METHODS, StopIteration::ARGUMENTS);
    SystemError "SystemError": OrdinaryException;
    TypeError "TypeError": OrdinaryException;
    ValueError "ValueError": OrdinaryException;
    UnicodeError "UnicodeError": ValueError;
    UnicodeEncodeError "UnicodeEncodeError": UnicodeError, slots("encoding", "object", "start", "end", "reason"), with(UnicodeEncodeError::METHODS, UnicodeError::ARGUMENTS);
    KeyboardInterrupt "KeyboardInterrupt": BaseException;
    SystemExit "SystemExit": BaseException, slots("code"), with(SystemExit::METHODS, SystemExit::ARGUMENTS);
    BaseExceptionGroup "BaseExceptionGroup": BaseException, slots("message", "exceptions", "_exceptions_repr"), with(BaseExceptionGroup::METHODS, GenericAlias::SUBSCRIPTABLE);
    EOFError "EOFError": OrdinaryException;
    BufferError "BufferError": OrdinaryException;
    ReferenceError "ReferenceError": OrdinaryException;
    ModuleNotFoundError "ModuleNotFoundError": ImportError;
    UnicodeDecodeError "UnicodeDecodeError": UnicodeError, slots("encoding", "object", "start", "end", "reason"), with(UnicodeDecodeError::METHODS, UnicodeError::ARGUMENTS);
    FloatingPointError "FloatingPointError": ArithmeticError;
    PythonFinalizationError "PythonFinalizationError": RuntimeError;
    IndentationError "IndentationError": SyntaxError;
    TabError "TabError": IndentationError;
    UnicodeTranslateError "UnicodeTranslateError": UnicodeError, slots("encoding", "object", "start", "end", "reason"), with(UnicodeTranslateError::METHODS, UnicodeError::ARGUMENTS);
    Warning "Warning": OrdinaryException;
    BytesWarning "BytesWarning": Warning;
    DeprecationWarning "DeprecationWarning": Warning;
    EncodingWarning "EncodingWarning": Warning;
    FutureWarning "FutureWarning": Warning;
    ImportWarning "ImportWarning": Warning;
    PendingDeprecationWarning "PendingDeprecationWarning": Warning;
    ResourceWarning "ResourceWarning": Warning;
    RuntimeWarning "RuntimeWarning": Warning;
    SyntaxWarning "SyntaxWarning": Warning;
    UnicodeWarning "UnicodeWarning": Warning;
    UserWarning "UserWarning": Warning;
    BlockingIOError "BlockingIOError": OSError;
    ChildProcessError "ChildProcessError": OSError;
    ConnectionError "ConnectionError": OSError;
    FileExistsError "FileExistsError": OSError;
    FileNotFoundError "FileNotFoundError": OSError;
    InterruptedError "InterruptedError": OSError;
    IsADirectoryError "IsADirectoryError": OSError;
    NotADirectoryError "NotADirectoryError": OSError;
    PermissionError "PermissionError": OSError;
    ProcessLookupError "ProcessLookupError": OSError;
    TimeoutError "TimeoutError": OSError;
    BrokenPipeError "BrokenPipeError": ConnectionError;
    ConnectionAbortedError "ConnectionAbortedError": ConnectionError;
    ConnectionRefusedError "ConnectionRefusedError": ConnectionError;
    ConnectionResetError "ConnectionResetError": ConnectionError;
}
