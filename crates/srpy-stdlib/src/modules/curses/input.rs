//! Keys and the mouse.

use std::time::{Duration, Instant};

use srpy_runtime::core::types::int::IntRef;
use srpy_runtime::prelude::*;

use super::arguments::{Placed, character, code_point, integers};
use super::window::{Window, locale_encoding};
use super::{CursesModule, check, failure, run, with};
use crate::ffi;
use crate::ffi::curses::{self, Curses, Description, ERR, MouseEvent, Stage};

/// What `wget_wch` returns for a function key.
const KEY_CODE_YES: i32 = 256;
const MAX_TEXT_BYTES: i32 = 2047;
/// How soon a waiting thread notices a key that another has pushed back, or a new size.
const WAIT_SLICE: Duration = Duration::from_millis(100);

/// Whether ncurses reads a whole line before it gives a key.
fn is_cooked() -> bool {
    let mut settings: libc::termios = ffi::zeroed();
    ffi::tcgetattr(libc::STDIN_FILENO, &mut settings).is_ok() && settings.c_lflag & libc::ICANON != 0
}

fn wait_for_input(limit: Duration) -> bool {
    let limit = libc::timespec { tv_sec: 0, tv_nsec: limit.subsec_nanos().into() };
    let mut input = [libc::pollfd { fd: libc::STDIN_FILENO, events: libc::POLLIN, revents: 0 }];
    ffi::ppoll(&mut input, Some(&limit)).is_ok_and(|ready| ready > 0)
}

impl Window {
    /// Calls `read` until it gives more than `ERR`, or the window's time is up. It waits without the library's lock,
    /// so that other threads can draw.
    fn read_key(
        &self,
        vm: &mut Vm,
        method: &str,
        args: &[ValueRef<'_>],
        mut read: impl FnMut(&mut Curses, &curses::Window) -> i32,
    ) -> PyResult<i32> {
        let mut position = Placed::new(vm, method, args, 0, false)?.position;
        let (start, mut was_ready) = (Instant::now(), false);
        loop {
            let (status, delay) = self.get(vm, |curses, window| {
                let delay = curses.wgetdelay(window);
                match position.take() {
                    Some([y, x]) if curses.wmove(window, y, x) == ERR => (ERR, 0),
                    _ if delay == 0 || curses.has_half_delay || is_cooked() => (read(curses, window), 0),
                    _ => {
                        curses.wtimeout(window, 0);
                        let status = read(curses, window);
                        curses.wtimeout(window, delay);
                        (status, delay)
                    }
                }
            })?;
            if status != ERR {
                return Ok(status);
            }
            vm.handle_interrupts()?;
            let limit = u64::try_from(delay).map_or(Duration::MAX, Duration::from_millis);
            // Input that is ready and gives no key has ended.
            let Some(left) = limit.checked_sub(start.elapsed()).filter(|_| !was_ready) else { return Ok(ERR) };
            was_ready = vm.blocking(|| wait_for_input(left.min(WAIT_SLICE)));
        }
    }

    pub(super) fn read_text(&self, vm: &mut Vm, args: &[ValueRef<'_>], is_typed: bool) -> PyResult<Owned<Bytes>> {
        let args = Placed::new(vm, if is_typed { "getstr" } else { "instr" }, args, 0, true)?;
        let [limit] = args.optional.map_or(Ok([MAX_TEXT_BYTES]), |limit| integers(vm, &[limit]))?;
        let limit =
            u16::try_from(limit.min(MAX_TEXT_BYTES)).map_err(|_| error!(ValueError, "'n' must be nonnegative"))?;
        let text = self.get(vm, |curses, window| match args.position {
            Some([y, x]) if curses.wmove(window, y, x) == ERR => Vec::new(),
            _ => curses.read_text(window, limit, is_typed),
        })?;
        vm.check_interrupts()?;
        Bytes::new(&text)
    }
}

fn describe(vm: &mut Vm, what: Description) -> PyResult<Owned<Bytes>> {
    Bytes::new(&with(vm, Stage::Screen, |curses| curses.describe(what))?.unwrap_or_default())
}

#[methods(READING)]
impl Window {
    /// getch([y, x])
    ///
    /// Return the next byte or the code of a function key, or -1 if none has come in time.
    fn getch(&self, vm: &mut Vm, args: &[ValueRef<'_>]) -> PyResult<i32> {
        self.read_key(vm, "getch", args, Curses::wgetch)
    }

    /// getkey([y, x])
    ///
    /// Like getch(), but return a character, or the name of a function key.
    fn getkey(&self, vm: &mut Vm, args: &[ValueRef<'_>]) -> PyResult<Owned<Str>> {
        match self.read_key(vm, "getkey", args, Curses::wgetch)? {
            ERR => Err(failure("no input")),
            byte @ 0..=255 => Str::from_code_point(byte as u32),
            key => Str::fs_decode(describe(vm, Description::Key(key))?.as_bytes()),
        }
    }

    /// get_wch([y, x])
    ///
    /// Return the next character, or the code of a function key.
    fn get_wch(&self, vm: &mut Vm, args: &[ValueRef<'_>]) -> PyResult {
        let mut code = 0;
        match self.read_key(vm, "get_wch", args, |curses, window| curses.wget_wch(window, &mut code))? {
            ERR => Err(failure("no input")),
            KEY_CODE_YES => code.into_value(),
            _ if code > char::MAX.into() => Err(error!(ValueError, "chr() arg not in range(0x110000)")),
            _ => Str::from_code_point(code).into_value(),
        }
    }

    /// getstr([y, x,] [n])
    ///
    /// Let the user type a line, and return its bytes.
    fn getstr(&self, vm: &mut Vm, args: &[ValueRef<'_>]) -> PyResult<Owned<Bytes>> {
        self.read_text(vm, args, true)
    }
}

#[functions(INPUT)]
impl CursesModule {
    /// Return the name of a key.
    fn keyname(vm: &mut Vm, key: i32) -> PyResult<Owned<Bytes>> {
        if key < 0 { Err(error!(ValueError, "invalid key number")) } else { describe(vm, Description::Key(key)) }
    }

    /// Return a printable form of a character.
    fn unctrl(vm: &mut Vm, ch: ValueRef<'_>) -> PyResult<Owned<Bytes>> {
        let encoding = locale_encoding(vm)?;
        let character = character(vm, ch, &encoding)?;
        describe(vm, Description::Control(character))
    }

    /// Return the terminal's name.
    fn termname(vm: &mut Vm) -> PyResult<Owned<Bytes>> {
        describe(vm, Description::TerminalName)
    }

    /// Return a description of the terminal.
    fn longname(vm: &mut Vm) -> PyResult<Owned<Bytes>> {
        describe(vm, Description::LongName)
    }

    /// Return the character that erases one.
    fn erasechar(vm: &mut Vm) -> PyResult<Owned<Bytes>> {
        Bytes::new(&[with(vm, Stage::Screen, Curses::erasechar)?])
    }

    /// Return the character that erases a line.
    fn killchar(vm: &mut Vm) -> PyResult<Owned<Bytes>> {
        Bytes::new(&[with(vm, Stage::Screen, Curses::killchar)?])
    }

    /// Return whether the terminal has a key.
    fn has_key(vm: &mut Vm, key: i32) -> PyResult<bool> {
        with(vm, Stage::Screen, |curses| curses.has_key(key) != 0)
    }

    /// Have the next getch() return this.
    fn ungetch(vm: &mut Vm, ch: ValueRef<'_>) -> PyResult<()> {
        let encoding = locale_encoding(vm)?;
        let key = character(vm, ch, &encoding)?;
        run(vm, "ungetch", |curses| curses.ungetch(key as i32))
    }

    /// Have the next get_wch() return this.
    fn unget_wch(vm: &mut Vm, ch: ValueRef<'_>) -> PyResult<()> {
        let code = match (ch.downcast::<Str>(), IntRef::of(ch).map(|code| i32::try_from(code.saturated()))) {
            (Some(text), _) => code_point(&text, "int or str")?,
            (_, Some(code)) => code.map_err(|_| error!(OverflowError, "character doesn't fit in wchar_t"))? as u32,
            _ => return Err(error!(TypeError, "expect int or str of length 1, got {}", ch.type_name())),
        };
        run(vm, "unget_wch", |curses| curses.unget_wch(code))
    }

    /// Set which mouse events are reported. Return those that can be, and the earlier setting.
    fn mousemask(vm: &mut Vm, newmask: IntRef<'_>) -> PyResult<(u32, u32)> {
        let (new, mut old) = (newmask.low_bits() as u32, 0);
        with(vm, Stage::Screen, |curses| (curses.mousemask(new, &mut old), old))
    }

    /// Set the longest click in milliseconds.
    fn mouseinterval(vm: &mut Vm, interval: i32) -> PyResult<()> {
        run(vm, "mouseinterval", |curses| curses.mouseinterval(interval))
    }

    /// Return the event (id, x, y, z, bstate) for which getch() has returned KEY_MOUSE.
    fn getmouse(vm: &mut Vm) -> PyResult<Owned<Tuple>> {
        let mut event = MouseEvent::default();
        check("getmouse", with(vm, Stage::Screen, |curses| curses.getmouse(&mut event))?)?;
        Tuple::new([event.id.into(), event.x.into(), event.y.into(), event.z.into(), event.buttons.into()].map(int))
    }

    /// Have the next getch() return KEY_MOUSE, for this event.
    fn ungetmouse(vm: &mut Vm, id: i32, x: i32, y: i32, z: i32, bstate: IntRef<'_>) -> PyResult<()> {
        let mut event = MouseEvent { id: super::screen::short(id)?, x, y, z, buttons: bstate.low_bits() as u32 };
        run(vm, "ungetmouse", |curses| curses.ungetmouse(&mut event))
    }
}
