//! The built-in classes of exceptions.

use super::{BaseException, OSError, SyntaxError};
use crate::core::object::native::ClassFn;
use crate::core::types::generic_alias::GenericAlias;
use crate::prelude::{Class, class};

macro_rules! exceptions {
    ($($(#[$doc:meta])* $rust:ident $name:literal : $base:ident $(, $option:ident($($value:tt)*))*;)*) => {
        $(
            pub struct $rust;
            $(#[$doc])*
            #[class(name = $name, base = $base, subclassable, shares_payload $(, $option($($value)*))*)]
            impl $rust {}
        )*
        pub const ALL: &[ClassFn] = &[BaseException::class, OSError::class, SyntaxError::class, super::IncompleteInputError::class, $($rust::class),*];
    };
}

exceptions! {
    /// Raised inside a generator or coroutine that is being closed.
    GeneratorExit "GeneratorExit": BaseException;
    /// The base of the exceptions that do not ask the program to stop.
    OrdinaryException "Exception": BaseException;
    /// The base of the errors in calculations.
    ArithmeticError "ArithmeticError": OrdinaryException;
    /// A number is too large to be represented.
    OverflowError "OverflowError": ArithmeticError;
    /// A divisor is zero.
    ZeroDivisionError "ZeroDivisionError": ArithmeticError;
    /// The condition of an assert statement is false.
    AssertionError "AssertionError": OrdinaryException;
    /// An attribute does not exist, or cannot be changed.
    AttributeError "AttributeError": OrdinaryException, slots("name", "obj"), with(AttributeError::METHODS);
    /// A module, or a name in one, cannot be imported.
    ImportError "ImportError": OrdinaryException, slots("msg", "name", "path", "name_from"), with(ImportError::METHODS, ImportError::ARGUMENTS);
    /// The base of the errors for an index or key that finds nothing.
    LookupError "LookupError": OrdinaryException;
    /// A sequence has no item at this index.
    IndexError "IndexError": LookupError;
    /// A mapping has no such key.
    KeyError "KeyError": LookupError, with(KeyError::METHODS);
    /// There is not enough memory.
    MemoryError "MemoryError": OrdinaryException;
    /// No variable has this name.
    NameError "NameError": OrdinaryException, slots("name"), with(NameError::METHODS);
    /// A local variable is read before it has a value.
    UnboundLocalError "UnboundLocalError": NameError;
    /// An error that fits no other class.
    RuntimeError "RuntimeError": OrdinaryException;
    /// An operation has not been written, or is left to subclasses.
    NotImplementedError "NotImplementedError": RuntimeError;
    /// Calls are nested too deeply.
    RecursionError "RecursionError": RuntimeError;
    /// An asynchronous iterator has no more items.
    StopAsyncIteration "StopAsyncIteration": OrdinaryException;
    /// An iterator has no more items.
    StopIteration "StopIteration": OrdinaryException, slots("value"), with(StopIteration::METHODS, StopIteration::ARGUMENTS);
    /// Something has gone wrong inside the interpreter.
    SystemError "SystemError": OrdinaryException;
    /// An operation does not apply to a value of this type.
    TypeError "TypeError": OrdinaryException;
    /// A value has the right type, but is not acceptable.
    ValueError "ValueError": OrdinaryException;
    /// The base of the errors in encoding and decoding text.
    UnicodeError "UnicodeError": ValueError;
    /// Text cannot be encoded.
    UnicodeEncodeError "UnicodeEncodeError": UnicodeError, slots("encoding", "object", "start", "end", "reason"), with(UnicodeEncodeError::METHODS, UnicodeError::ARGUMENTS);
    /// The user has pressed the interrupt key.
    KeyboardInterrupt "KeyboardInterrupt": BaseException;
    /// The program asks to exit.
    SystemExit "SystemExit": BaseException, slots("code"), with(SystemExit::METHODS, SystemExit::ARGUMENTS);
    /// Several exceptions that are raised together.
    BaseExceptionGroup "BaseExceptionGroup": BaseException, slots("message", "exceptions", "_exceptions_repr"), with(BaseExceptionGroup::METHODS, GenericAlias::SUBSCRIPTABLE);
    /// The input has ended too early.
    EOFError "EOFError": OrdinaryException;
    /// An operation conflicts with the use of a buffer.
    BufferError "BufferError": OrdinaryException;
    /// The target of a weak proxy has died.
    ReferenceError "ReferenceError": OrdinaryException;
    /// No module has this name.
    ModuleNotFoundError "ModuleNotFoundError": ImportError;
    /// Bytes cannot be decoded.
    UnicodeDecodeError "UnicodeDecodeError": UnicodeError, slots("encoding", "object", "start", "end", "reason"), with(UnicodeDecodeError::METHODS, UnicodeError::ARGUMENTS);
    /// A floating-point operation has failed.
    FloatingPointError "FloatingPointError": ArithmeticError;
    /// An operation is refused because the interpreter is shutting down.
    PythonFinalizationError "PythonFinalizationError": RuntimeError;
    /// Source code is indented wrongly.
    IndentationError "IndentationError": SyntaxError;
    /// Source code mixes tabs and spaces ambiguously.
    TabError "TabError": IndentationError;
    /// Text cannot be translated.
    UnicodeTranslateError "UnicodeTranslateError": UnicodeError, slots("encoding", "object", "start", "end", "reason"), with(UnicodeTranslateError::METHODS, UnicodeError::ARGUMENTS);
    /// The base of the categories of warnings.
    Warning "Warning": OrdinaryException;
    /// A warning that bytes are being mistaken for text.
    BytesWarning "BytesWarning": Warning;
    /// A warning to developers that a feature will be removed.
    DeprecationWarning "DeprecationWarning": Warning;
    /// A warning that an encoding is left to the locale.
    EncodingWarning "EncodingWarning": Warning;
    /// A warning to users that a behaviour will change.
    FutureWarning "FutureWarning": Warning;
    /// A warning of a likely mistake in importing.
    ImportWarning "ImportWarning": Warning;
    /// A warning that a feature will be deprecated.
    PendingDeprecationWarning "PendingDeprecationWarning": Warning;
    /// A warning that a resource has not been released.
    ResourceWarning "ResourceWarning": Warning;
    /// A warning of doubtful behaviour at run time.
    RuntimeWarning "RuntimeWarning": Warning;
    /// A warning of doubtful syntax.
    SyntaxWarning "SyntaxWarning": Warning;
    /// A warning about Unicode text.
    UnicodeWarning "UnicodeWarning": Warning;
    /// The category of warnings that are given no other.
    UserWarning "UserWarning": Warning;
    /// An operation would block on an object that must not.
    BlockingIOError "BlockingIOError": OSError;
    /// An operation on a child process has failed.
    ChildProcessError "ChildProcessError": OSError;
    /// The base of the errors of connections.
    ConnectionError "ConnectionError": OSError;
    /// The file exists already.
    FileExistsError "FileExistsError": OSError;
    /// The file does not exist.
    FileNotFoundError "FileNotFoundError": OSError;
    /// A signal has interrupted a system call.
    InterruptedError "InterruptedError": OSError;
    /// The operation does not apply to a directory.
    IsADirectoryError "IsADirectoryError": OSError;
    /// The operation applies only to a directory.
    NotADirectoryError "NotADirectoryError": OSError;
    /// The process lacks the right to do this.
    PermissionError "PermissionError": OSError;
    /// The process does not exist.
    ProcessLookupError "ProcessLookupError": OSError;
    /// The time for an operation has run out.
    TimeoutError "TimeoutError": OSError;
    /// The other end of a pipe or socket is closed.
    BrokenPipeError "BrokenPipeError": ConnectionError;
    /// The connection has been aborted.
    ConnectionAbortedError "ConnectionAbortedError": ConnectionError;
    /// The peer has refused the connection.
    ConnectionRefusedError "ConnectionRefusedError": ConnectionError;
    /// The peer has reset the connection.
    ConnectionResetError "ConnectionResetError": ConnectionError;
}
