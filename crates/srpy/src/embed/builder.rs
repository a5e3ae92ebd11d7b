//! The choices that are made before an interpreter starts.

use std::io::{self, Write};
use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use srpy_runtime::core::state::limits::Limits;
use srpy_stdlib::Config;

use crate::{Interpreter, Result};

/// Makes an [`Interpreter`] with limits, a search path or other output streams.
///
/// A program that passes the time or memory limit, or is [cancelled](Interpreter::cancel), gets a `SystemExit` and
/// a moment for its `finally` blocks. Then it is stopped, whatever it catches, and the call returns an
/// [`Error`](crate::Error) of that kind. The interpreter can be used again.
///
/// # What the limits do not defend against
///
/// They stop mistakes, and are no sandbox. Run hostile code in a process of its own.
///
/// - Python has the host's rights. `open` needs no import, and an allowed module may lead to any other.
/// - A system call that blocks is not interrupted, apart from `time.sleep` and waits for locks, queues and threads.
///   Neither is a function of the host.
/// - One pass over one large object runs to its end, such as a sort of plain numbers. So do `math.isqrt`, a modular
///   inverse, and the conversion of a huge integer to text.
/// - Memory is measured from time to time. At its peak a program may hold a few times the limit. Stacks, the compiler,
///   the buffers of files and compressors, and what only the host holds are not counted.
#[must_use]
pub struct Builder {
    pub(super) config: Config,
    pub(super) limits: Limits,
    pub(super) stdout: Box<dyn Write + Send>,
    pub(super) stderr: Box<dyn Write + Send>,
}

impl Builder {
    pub(super) fn new() -> Builder {
        let config = Config { arguments: vec!["".into()], isolated: true, no_site: true, ..Config::default() };
        Builder { config, limits: Limits::default(), stdout: Box::new(io::stdout()), stderr: Box::new(io::stderr()) }
    }

    /// Limits each call of [`Interpreter::attach`], and the threads that it starts, to this time on the clock.
    pub fn time_limit(mut self, time: Duration) -> Builder {
        self.limits.time = Some(time);
        self
    }

    /// Limits the bytes in all of the interpreter's objects. Those of a new interpreter take less than 1 MiB.
    pub fn memory_limit(mut self, bytes: usize) -> Builder {
        self.limits.memory = Some(bytes);
        self
    }

    /// Keeps Python's recursion limit, which starts at 1,000, from being more than `depth`.
    pub fn recursion_limit(mut self, depth: u32) -> Builder {
        self.limits.recursion = Some(depth);
        self
    }

    /// Lets the program import only these modules, their submodules, and those of [`Python::new_module`]. Any other
    /// raises `ImportError`. The standard library still imports what it needs.
    ///
    /// [`Python::new_module`]: crate::Python::new_module
    pub fn allow_imports(mut self, modules: impl IntoIterator<Item: Into<String>>) -> Builder {
        self.limits.imports.get_or_insert_default().get_mut().extend(modules.into_iter().map(Into::into));
        self
    }

    /// Adds a folder or zip file to `sys.path`, which otherwise has only the embedded library.
    pub fn search_path(mut self, folder: impl Into<PathBuf>) -> Builder {
        self.config.search_path.push(folder.into());
        self
    }

    /// Sends `sys.stdout` to `writer`, as UTF-8.
    pub fn stdout(mut self, writer: impl Write + Send + 'static) -> Builder {
        self.stdout = Box::new(writer);
        self
    }

    /// Sends `sys.stderr` to `writer`, as UTF-8.
    pub fn stderr(mut self, writer: impl Write + Send + 'static) -> Builder {
        self.stderr = Box::new(writer);
        self
    }

    /// Starts the interpreter. Like [`Interpreter::attach`], it fails on a thread that is inside one.
    pub fn build(self) -> Result<Interpreter> {
        Interpreter::start(self)
    }
}

/// A writer that keeps what it is given. Its clones share that, so give one to [`Builder::stdout`] and keep another.
///
/// What it keeps does not count towards a memory limit.
#[derive(Clone, Debug, Default)]
pub struct Capture(Arc<Mutex<Vec<u8>>>);

impl Capture {
    /// The text that has been written since the last call.
    pub fn take(&self) -> String {
        let bytes = std::mem::take(&mut *self.0.lock().unwrap_or_else(PoisonError::into_inner));
        String::from_utf8_lossy(&bytes).into_owned()
    }
}

impl Write for Capture {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let mut kept = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        kept.try_reserve(bytes.len())?;
        kept.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
