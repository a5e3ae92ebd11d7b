//! The text of a dump. Only [`Snapshot`] allocates.

use std::fmt::{Result, Write};
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc;
use std::time::Duration;

use srpy_runtime::core::state::interpreter_state::InterpreterState;
use srpy_runtime::core::state::thread_state::ThreadCaches;
use srpy_runtime::core::types::code::Code;
use srpy_runtime::core::types::frame::Frame;
use srpy_runtime::prelude::*;
use stackref::Handle;

use crate::ffi::faults::{self, MAX_C_FRAMES};
use crate::modules::thread::kernel_id_of;

const MAX_FRAMES: usize = 100;
const MAX_THREADS: usize = 100;
const MAX_TEXT: usize = 500;
/// How long a thread of ours waits for the others to reach a safepoint.
const PATIENCE: Duration = Duration::from_secs(2);
/// For finalizers, which are all the Python that such a thread may run.
const FRAME_BYTES: usize = 1 << 20;

fn write_ascii(out: &mut dyn Write, text: impl Iterator<Item = u32>) -> Result {
    text.take(MAX_TEXT + 1).enumerate().try_for_each(|(index, code)| match code {
        _ if index == MAX_TEXT => out.write_str("..."),
        0x20..0x7F => out.write_char(char::from(code as u8)),
        ..0x20 | 0x7F..0x100 => write!(out, "\\x{code:02x}"),
        0x100..0x1_0000 => write!(out, "\\u{code:04x}"),
        _ => write!(out, "\\U{code:08x}"),
    })
}

/// Each frame is its code and its line.
fn write_frames<'a>(out: &mut dyn Write, frames: impl Iterator<Item = (&'a Code, u32)>) -> Result {
    let mut frames = frames.take(MAX_FRAMES + 1).enumerate().peekable();
    if frames.peek().is_none() {
        return out.write_str("  <no Python frame>\n");
    }
    frames.try_for_each(|(depth, (code, line))| {
        if depth == MAX_FRAMES {
            return out.write_str("  ...\n");
        }
        out.write_str("  File \"")?;
        write_ascii(out, code.filename.code_points())?;
        write!(out, "\", line {line} in ")?;
        write_ascii(out, code.compiled.name.chars().map(u32::from))?;
        out.write_char('\n')
    })
}

const OWN_HEADING: &str = "Stack (most recent call first):\n";

fn write_heading(out: &mut dyn Write, thread: u64, is_current: bool, name: Option<&str>) -> Result {
    write!(out, "{} 0x{thread:016x}", if is_current { "Current thread" } else { "Thread" })?;
    name.map_or(Ok(()), |name| write!(out, " [{name}]"))?;
    out.write_str(" (most recent call first):\n")
}

/// The frames of one thread, as they are after a crash in it.
pub(super) fn write_crashed(out: &mut dyn Write, thread: u64) -> Result {
    let mut written = out.write_str(OWN_HEADING);
    faults::peek_at_frames(&mut |other, frames| {
        if other == thread {
            written = write_frames(out, frames);
        }
    });
    written
}

pub(super) fn write_c_stack(out: &mut dyn Write) -> Result {
    let mut written = out.write_str("Current thread's C stack trace (most recent call first):\n");
    let count = faults::c_stack(|frame| {
        let [file, function] = [frame.file, frame.function].map(|name| name.and_then(|name| name.to_str().ok()));
        let (address, offset, function) = (frame.address, frame.offset, function.unwrap_or(""));
        written = match file.filter(|file| !file.is_empty()) {
            Some(file) => writeln!(out, "  Binary file \"{file}\", at {function}+{offset:#x} [{address:#x}]"),
            None => writeln!(out, "  Binary file \"<unknown>\" [{address:#x}]"),
        };
    });
    match count {
        0 => out.write_str("  <cannot get C stack on this system>\n"),
        MAX_C_FRAMES => out.write_str("  <truncated rest of calls>\n"),
        _ => written,
    }
}

/// Which threads a dump shows.
#[derive(Clone, Copy)]
pub(super) struct Snapshot {
    /// The one that has asked for it, or has been sent a signal.
    pub current: Option<u64>,
    pub has_all_threads: bool,
}

fn write_stack(vm: &mut Vm, out: &mut String, innermost: Option<Owned<Frame>>) -> Result {
    let frames: Vec<_> =
        std::iter::successors(innermost, |frame| vm.frame_caller(frame)).take(MAX_FRAMES + 1).collect();
    write_frames(out, frames.iter().map(|frame| (&*frame.code, frame.line(vm))))
}

impl Snapshot {
    /// It stops the world.
    pub fn take(self, vm: &mut Vm) -> String {
        let (mut out, mut threads) = (String::new(), vm.frames_of_all_threads());
        let written = if self.has_all_threads {
            let mut threads = threads.into_iter().rev().take(MAX_THREADS + 1).enumerate();
            threads.try_for_each(|(index, (thread, frame))| {
                out.write_str(if index > 0 { "\n" } else { "" })?;
                if index == MAX_THREADS {
                    return out.write_str("...\n");
                }
                let path = kernel_id_of(vm, thread).map(|id| format!("/proc/self/task/{id}/comm"));
                let name = path.and_then(|path| std::fs::read_to_string(path).ok());
                write_heading(&mut out, thread, self.current == Some(thread), name.as_deref().map(str::trim_end))?;
                write_stack(vm, &mut out, Some(frame))
            })
        } else {
            threads.retain(|(thread, _)| self.current == Some(*thread));
            out.push_str(OWN_HEADING);
            write_stack(vm, &mut out, threads.pop().map(|(_, frame)| frame))
        };
        written.expect("a string takes any text");
        out
    }

    /// For a thread that is outside the interpreter. If another is stuck in native code, all are read as they are.
    pub fn write_from_outside(self, out: &mut dyn Write, interpreter: &Handle<InterpreterState>) -> Result {
        static IS_WAITING: AtomicBool = AtomicBool::new(false);
        let ((sender, receiver), interpreter) = (mpsc::channel(), interpreter.clone());
        let visit = move || {
            let Ok(caches) = ThreadCaches::new(FRAME_BYTES) else { return };
            drop(Vm::visit(Thread::attach(), interpreter.into_owned(), caches, |vm| {
                let text = self.take(vm);
                IS_WAITING.store(false, Relaxed);
                sender.send(text)
            }));
        };
        let has_begun = !IS_WAITING.swap(true, Relaxed) && std::thread::Builder::new().spawn(visit).is_ok();
        if let Some(text) = has_begun.then(|| receiver.recv_timeout(PATIENCE).ok()).flatten() {
            return out.write_str(&text);
        }
        let (mut written, mut separator) = (Ok(()), "");
        faults::peek_at_frames(&mut |thread, frames| {
            let (mut frames, is_current) = (frames.peekable(), self.current == Some(thread));
            if (self.has_all_threads || is_current) && frames.peek().is_some() {
                written = (out.write_str(std::mem::replace(&mut separator, "\n")))
                    .and_then(|()| write_heading(out, thread, is_current, None))
                    .and_then(|()| write_frames(out, frames));
            }
        });
        written
    }
}
