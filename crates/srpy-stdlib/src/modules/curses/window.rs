//! Windows: their options, geometry and refreshing.

use std::sync::Arc;

use parking_lot::Mutex;
use srpy_runtime::prelude::*;

use super::arguments::integers;
use super::{check, failure, run, with};
use crate::ffi::curses::{self, Curses, ERR, Stage};

#[derive(Object)]
pub(super) struct Window {
    pub native: Leaf<Arc<curses::Window>>,
    encoding: Leaf<Mutex<String>>,
}

pub(super) fn locale_encoding(vm: &mut Vm) -> PyResult<String> {
    let get = vm.import_attr("_locale", name!("getencoding"))?;
    let encoding = vm.call(get.view(), &[])?;
    Ok(vm.str(encoding.view())?.to_string())
}

impl Window {
    pub fn make(vm: &mut Vm, make: impl FnOnce(&mut Curses) -> Option<Arc<curses::Window>>) -> PyResult<Owned<Window>> {
        let native = with(vm, Stage::Screen, make)?.ok_or_else(|| failure("curses function returned NULL"))?;
        Ok(Window { native: Leaf(native), encoding: Leaf(locale_encoding(vm)?.into()) }.into_object())
    }

    pub fn get<R>(&self, vm: &mut Vm, work: impl FnOnce(&mut Curses, &curses::Window) -> R) -> PyResult<R> {
        with(vm, Stage::Screen, |curses| work(curses, &self.native))
    }

    /// Moves the cursor if a position is given, and then runs a function that returns a status.
    pub fn run_at(
        &self,
        vm: &mut Vm,
        function: &str,
        position: Option<[i32; 2]>,
        work: impl FnOnce(&mut Curses, &curses::Window) -> i32,
    ) -> PyResult<()> {
        let status = self.get(vm, |curses, window| match position {
            Some([y, x]) if curses.wmove(window, y, x) == ERR => ERR,
            _ => work(curses, window),
        });
        check(function, status?)
    }

    fn subwindow(
        &self,
        vm: &mut Vm,
        method: &str,
        args: &[ValueRef<'_>],
        is_relative: bool,
    ) -> PyResult<Owned<Window>> {
        let place = match args.len() {
            2 => integers(vm, args).map(|[y, x]| [0, 0, y, x])?,
            4 => integers(vm, args)?,
            _ => return Err(error!(TypeError, "_curses.window.{method} requires 2 to 4 arguments")),
        };
        let window = Window::make(vm, |curses| curses.subwindow(&self.native, place, is_relative))?;
        *window.encoding.lock() = self.encoding();
        Ok(window)
    }

    fn show(&self, vm: &mut Vm, args: &[ValueRef<'_>], updates: bool) -> PyResult<()> {
        let method = if updates { "refresh" } else { "noutrefresh" };
        match (args.len(), self.get(vm, Curses::is_pad)?) {
            (0, false) => self.run_at(vm, method, None, if updates { Curses::wrefresh } else { Curses::wnoutrefresh }),
            (6, true) => {
                let [a, b, c, d, e, f] = integers(vm, args)?;
                let show = if updates { Curses::prefresh } else { Curses::pnoutrefresh };
                self.run_at(vm, &format!("p{method}"), None, |curses, pad| show(curses, pad, a, b, c, d, e, f))
            }
            (0, true) => Err(failure(format_args!("{method}() for a pad requires 6 arguments"))),
            (6, false) => Err(error!(TypeError, "{method}() takes 0 positional arguments (6 given)")),
            _ => Err(error!(TypeError, "_curses.window.{method} requires 0 to 6 arguments")),
        }
    }

    fn copy_to(&self, vm: &mut Vm, to: &Window, area: &[ValueRef<'_>], overlays: bool) -> PyResult<()> {
        let method = if overlays { "overlay" } else { "overwrite" };
        let area = match area.len() {
            0 => None,
            6 => Some(integers(vm, area)?),
            _ => return Err(error!(TypeError, "_curses.window.{method} requires 1 to 7 arguments")),
        };
        self.run_at(vm, method, None, |curses, from| match area {
            Some([a, b, c, d, e, f]) => curses.copywin(from, &to.native, a, b, c, d, e, f, overlays.into()),
            None if overlays => curses.overlay(from, &to.native),
            None => curses.overwrite(from, &to.native),
        })
    }
}

/// Methods that pass their arguments straight on. The first kind raises for `ERR`, and the second has no status.
macro_rules! forward {
    (
        checked { $($(#[doc = $doc:literal])* $name:ident($($parameter:ident: $type:ty),*) = $function:ident;)* }
        unchecked { $($(#[doc = $more:literal])* $other:ident($($argument:ident: $of:ty),*) = $plain:ident;)* }
    ) => {
        #[methods(FORWARDED)]
        impl Window {
            $(
                $(#[doc = $doc])*
                fn $name(&self, vm: &mut Vm, $($parameter: $type),*) -> PyResult<()> {
                    run(vm, stringify!($function), |curses| curses.$function(&self.native, $($parameter),*))
                }
            )*
            $(
                $(#[doc = $more])*
                fn $other(&self, vm: &mut Vm, $($argument: $of),*) -> PyResult<()> {
                    self.get(vm, |curses, window| _ = curses.$plain(window, $($argument),*))
                }
            )*
        }
    };
}

forward! {
    checked {
        /// Set whether the next refresh clears the whole screen first.
        clearok(flag: bool) = clearok;
        /// Set whether the terminal's own insertion and deletion of lines may be used.
        idlok(flag: bool) = idlok;
        /// Insert lines above the cursor, or for a negative number delete them.
        insdelln(nlines: i32) = winsdelln;
        /// Set whether the escape sequences of keys are read as one key.
        keypad(flag: bool) = keypad;
        /// Set whether an update leaves the cursor wherever it happens to be.
        leaveok(flag: bool) = leaveok;
        /// Move the window within its parent.
        mvderwin(y: i32, x: i32) = mvderwin;
        /// Move the window on the screen.
        mvwin(y: i32, x: i32) = mvwin;
        /// Set whether getch() returns at once if there is no input.
        nodelay(flag: bool) = nodelay;
        /// Set whether the rest of an escape sequence is waited for without a limit.
        notimeout(flag: bool) = notimeout;
        /// Have the next refresh draw these lines again in full.
        redrawln(beg: i32, num: i32) = wredrawln;
        /// Have the next refresh draw the window again in full.
        redrawwin() = redrawwin;
        /// Change the size of the window.
        resize(nlines: i32, ncols: i32) = wresize;
        /// Set whether writing past the last line scrolls.
        scrollok(flag: bool) = scrollok;
        /// Set the lines that scroll.
        setscrreg(top: i32, bottom: i32) = wsetscrreg;
        /// Set whether each change is marked in the window's ancestors too.
        syncok(flag: bool) = syncok;
        /// Mark the whole window as changed.
        touchwin() = touchwin;
        /// Mark the whole window as unchanged.
        untouchwin() = untouchwin;
    }
    unchecked {
        /// Blank the window, and have the next refresh clear the screen.
        clear() = wclear;
        /// Blank the window from the cursor on.
        clrtobot() = wclrtobot;
        /// Blank the line from the cursor on.
        clrtoeol() = wclrtoeol;
        /// Move the cursors of the ancestors to this window's.
        cursyncup() = wcursyncup;
        /// Delete the cursor's line.
        deleteln() = wdeleteln;
        /// Blank the window.
        erase() = werase;
        /// Set whether the terminal's own insertion and deletion of characters may be used.
        idcok(flag: bool) = idcok;
        /// Set whether each change refreshes the window.
        immedok(flag: bool) = immedok;
        /// Insert a blank line at the cursor.
        insertln() = winsertln;
        /// Turn all attributes off.
        standend() = wstandend;
        /// Turn A_STANDOUT on.
        standout() = wstandout;
        /// Mark as changed what has changed in an ancestor.
        syncdown() = wsyncdown;
        /// Mark in the ancestors what has changed in this window.
        syncup() = wsyncup;
        /// Set how many milliseconds getch() waits. A negative number means for ever.
        timeout(delay: i32) = wtimeout;
    }
}

/// A rectangle of the screen, or a pad. initscr(), newwin() and newpad() make them.
#[class(name = "window", module = "_curses", with(Window::FORWARDED, Window::DRAWING, Window::READING))]
impl Window {
    /// The encoding of a character that has to be one byte.
    #[getter]
    pub fn encoding(&self) -> String {
        self.encoding.lock().clone()
    }

    #[setter]
    fn set_encoding(&self, encoding: Option<ValueRef<'_>>) -> PyResult<()> {
        let encoding = encoding.ok_or_else(|| error!(TypeError, "encoding may not be deleted"))?.downcast::<Str>();
        let encoding = encoding.ok_or_else(|| error!(TypeError, "setting encoding to a non-string"))?;
        *self.encoding.lock() = encoding.to_str()?.into();
        Ok(())
    }

    /// Move the cursor.
    #[name = "move"]
    fn move_cursor(&self, vm: &mut Vm, y: i32, x: i32) -> PyResult<()> {
        self.run_at(vm, "wmove", Some([y, x]), |_, _| 0)
    }

    /// Return the position of the cursor.
    fn getyx(&self, vm: &mut Vm) -> PyResult<(i32, i32)> {
        self.get(vm, |curses, window| (curses.getcury(window), curses.getcurx(window)))
    }

    /// Return the position of the window on the screen.
    fn getbegyx(&self, vm: &mut Vm) -> PyResult<(i32, i32)> {
        self.get(vm, |curses, window| (curses.getbegy(window), curses.getbegx(window)))
    }

    /// Return the height and the width.
    fn getmaxyx(&self, vm: &mut Vm) -> PyResult<(i32, i32)> {
        self.get(vm, |curses, window| (curses.getmaxy(window), curses.getmaxx(window)))
    }

    /// Return the position of the window in its parent, or (-1, -1).
    fn getparyx(&self, vm: &mut Vm) -> PyResult<(i32, i32)> {
        self.get(vm, |curses, window| (curses.getpary(window), curses.getparx(window)))
    }

    /// Return whether a position on the screen is within the window.
    fn enclose(&self, vm: &mut Vm, y: i32, x: i32) -> PyResult<bool> {
        self.get(vm, |curses, window| curses.wenclose(window, y, x))
    }

    /// Scroll up, or for a negative number down.
    fn scroll(&self, vm: &mut Vm, #[default(1)] lines: i32) -> PyResult<()> {
        self.run_at(vm, "scroll", None, |curses, window| curses.wscrl(window, lines))
    }

    /// Mark lines as changed, or as unchanged.
    fn touchline(&self, vm: &mut Vm, start: i32, count: i32, #[default(true)] changed: bool) -> PyResult<()> {
        self.run_at(vm, "touchline", None, |curses, window| curses.wtouchln(window, start, count, changed.into()))
    }

    /// Return whether a line has changed since the last refresh.
    fn is_linetouched(&self, vm: &mut Vm, line: i32) -> PyResult<bool> {
        let touched = self.get(vm, |curses, window| {
            (0..curses.getmaxy(window)).contains(&line).then(|| curses.is_linetouched(window, line))
        });
        touched?.ok_or_else(|| error!(TypeError, "is_linetouched: line number outside of boundaries"))
    }

    /// Return whether anything has changed since the last refresh.
    fn is_wintouched(&self, vm: &mut Vm) -> PyResult<bool> {
        self.get(vm, Curses::is_wintouched)
    }

    /// subwin([nlines, ncols,] begin_y, begin_x)
    ///
    /// Return a window that shares cells with this one, at a position on the screen, or in the pad.
    #[name = "subwin"]
    #[name = "subpad"]
    fn subwin(&self, vm: &mut Vm, args: &[ValueRef<'_>]) -> PyResult<Owned<Window>> {
        self.subwindow(vm, "subwin", args, false)
    }

    /// derwin([nlines, ncols,] begin_y, begin_x)
    ///
    /// Return a window that shares cells with this one, at a position within it.
    fn derwin(&self, vm: &mut Vm, args: &[ValueRef<'_>]) -> PyResult<Owned<Window>> {
        self.subwindow(vm, "derwin", args, true)
    }

    /// refresh([pminrow, pmincol, sminrow, smincol, smaxrow, smaxcol])
    ///
    /// Bring the terminal up to date. A pad is told which part goes where.
    fn refresh(&self, vm: &mut Vm, args: &[ValueRef<'_>]) -> PyResult<()> {
        self.show(vm, args, true)
    }

    /// Like refresh(), but the terminal changes only at the next doupdate().
    fn noutrefresh(&self, vm: &mut Vm, args: &[ValueRef<'_>]) -> PyResult<()> {
        self.show(vm, args, false)
    }

    /// overlay(destwin[, sminrow, smincol, dminrow, dmincol, dmaxrow, dmaxcol])
    ///
    /// Copy all but the blanks to another window.
    fn overlay(&self, vm: &mut Vm, destwin: Ref<'_, Window>, area: &[ValueRef<'_>]) -> PyResult<()> {
        self.copy_to(vm, &destwin, area, true)
    }

    /// Like overlay(), but with the blanks.
    fn overwrite(&self, vm: &mut Vm, destwin: Ref<'_, Window>, area: &[ValueRef<'_>]) -> PyResult<()> {
        self.copy_to(vm, &destwin, area, false)
    }

    /// Write the window to a binary file, for getwin().
    fn putwin(&self, vm: &mut Vm, file: ValueRef<'_>) -> PyResult<()> {
        let bytes = Bytes::new(&self.get(vm, Curses::save_window)?.ok_or_else(|| failure("putwin() returned ERR"))?)?;
        vm.call_method(file, name!("write"), &[bytes.any()]).map(drop)
    }
}
