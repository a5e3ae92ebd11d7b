//! The streams of four compression libraries, behind one kind of step.
//!
//! A stream is given its buffers anew for each step, so the pointers that it keeps between steps are never followed.

pub mod bzip2;
pub mod lzma;
pub mod zlib;
pub mod zstd;

/// What is left to read, and where to write.
pub struct Buffers<'a, 'b> {
    pub input: &'b [u8],
    /// It grows within its spare capacity, up to `end`.
    pub output: &'a mut Vec<u8>,
    pub end: usize,
}

/// [`Buffers`] as C takes them. No length is over `u32::MAX`.
struct Window {
    input: *const u8,
    input_len: usize,
    output: *mut u8,
    output_len: usize,
}

/// The most that a step reads or writes.
const LARGEST_STEP: usize = u32::MAX as usize;

impl Buffers<'_, '_> {
    pub fn is_full(&self) -> bool {
        self.output.len() == self.end
    }

    /// Whether one step is given all the input. A stream may be flushed only then.
    pub fn fits_one_step(&self) -> bool {
        self.input.len() <= LARGEST_STEP
    }

    /// Runs `step`, which lowers the two lengths by what it reads and writes.
    ///
    /// # Safety
    /// It initializes the start of the output, as far as it says.
    unsafe fn step<R>(&mut self, step: impl FnOnce(&mut Window) -> R) -> R {
        let (len, input_len) = (self.output.len(), self.input.len().min(LARGEST_STEP));
        let room = &mut self.output.spare_capacity_mut()[..(self.end - len).min(LARGEST_STEP)];
        let (output, output_len) = (room.as_mut_ptr().cast(), room.len());
        let mut window = Window { input: self.input.as_ptr(), input_len, output, output_len };
        let result = step(&mut window);
        self.input = &self.input[input_len - window.input_len..];
        // SAFETY: the caller's promise.
        unsafe { self.output.set_len(len + (output_len - window.output_len)) };
        result
    }
}

/// Makes one step of a stream that has the fields of zlib's. `$call` is the C function's call.
macro_rules! step {
    ($buffers:ident, $stream:expr, $call:expr) => {
        $buffers.step(|window| {
            ($stream.next_in, $stream.avail_in) = (window.input.cast(), window.input_len as _);
            ($stream.next_out, $stream.avail_out) = (window.output.cast(), window.output_len as _);
            let code = $call;
            (window.input_len, window.output_len) = ($stream.avail_in as usize, $stream.avail_out as usize);
            code
        })
    };
}
use step;
