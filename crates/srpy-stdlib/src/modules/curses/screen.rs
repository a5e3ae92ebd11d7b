//! The screen as a whole, and the modes of the terminal.

use std::time::Duration;

use srpy_runtime::prelude::*;

use super::arguments::integers;
use super::window::Window;
use super::{CursesModule, check, constants, failure, publish, run, with};
use crate::ffi::curses::{Curses, Number, Stage};

pub(super) fn short(value: i32) -> PyResult<i16> {
    let side = if value < 0 { "less than minimum" } else { "greater than maximum" };
    i16::try_from(value).map_err(|_| error!(OverflowError, "signed short integer is {side}"))
}

fn resize(vm: &mut Vm, function: &str, size: [i32; 2], resize: fn(&mut Curses, i32, i32) -> i32) -> PyResult<()> {
    let (lines, columns) = (short(size[0])?, short(size[1])?);
    run(vm, function, |curses| resize(curses, lines.into(), columns.into()))?;
    CursesModule::update_lines_cols(vm)
}

/// Sets a mode that ends that of `halfdelay`.
fn set_input_mode(vm: &mut Vm, function: &str, set: fn(&mut Curses) -> i32) -> PyResult<()> {
    run(vm, function, |curses| {
        curses.has_half_delay = false;
        set(curses)
    })
}

/// Functions that pass their arguments straight on, and raise for `ERR`.
macro_rules! forward {
    ($($(#[doc = $doc:literal])* $name:ident($($parameter:ident),*);)*) => {
        #[functions(FORWARDED)]
        impl CursesModule {$(
            $(#[doc = $doc])*
            fn $name(vm: &mut Vm, $($parameter: i32),*) -> PyResult<()> {
                run(vm, stringify!($name), |curses| curses.$name($($parameter),*))
            }
        )*}
    };
}

forward! {
    /// Ring the bell.
    beep();
    /// Keep the terminal's modes as those of the program.
    def_prog_mode();
    /// Keep the terminal's modes as those of the shell.
    def_shell_mode();
    /// Put a pause into the output.
    delay_output(ms);
    /// Bring the terminal up to date with the virtual screen.
    doupdate();
    /// Give the terminal back to the shell, until the next refresh.
    endwin();
    /// Flash the screen.
    flash();
    /// Discard what has been typed and not read.
    flushinp();
    /// Do not show what is typed.
    noecho();
    /// Do not turn a return into a newline.
    nonl();
    /// Go back to the modes of the program.
    reset_prog_mode();
    /// Go back to the modes of the shell.
    reset_shell_mode();
    /// Go back to the modes that savetty() has kept.
    resetty();
    /// Keep the terminal's modes for resetty().
    savetty();
    /// Set the descriptor whose input postpones an update, or -1 for none.
    typeahead(fd);
}

#[functions(SCREEN)]
impl CursesModule {
    /// Take over the terminal, and return the window of the whole screen.
    fn initscr(vm: &mut Vm) -> PyResult<Owned<Window>> {
        let characters = with(vm, Stage::Loaded, |curses| {
            let is_open = curses.stage >= Stage::Screen;
            is_open.then(|| curses.wrefresh(&curses.standard_screen()));
            (is_open || curses.set_up_screen()).then(|| constants::alternate_characters(curses))
        })?;
        publish(vm, characters.ok_or_else(|| failure("initscr() could not open the terminal"))?)?;
        CursesModule::update_lines_cols(vm)?;
        Window::make(vm, |curses| Some(curses.standard_screen()))
    }

    /// newwin(nlines, ncols[, begin_y, begin_x])
    ///
    /// Return a new window.
    fn newwin(vm: &mut Vm, args: &[ValueRef<'_>]) -> PyResult<Owned<Window>> {
        if !matches!(args.len(), 2 | 4) {
            return Err(error!(TypeError, "_curses.newwin requires 2 to 4 arguments"));
        }
        let place = integers(vm, args)?;
        Window::make(vm, |curses| curses.new_window(place))
    }

    /// Return a window that may be larger than the screen.
    fn newpad(vm: &mut Vm, nlines: i32, ncols: i32) -> PyResult<Owned<Window>> {
        Window::make(vm, |curses| curses.new_pad(nlines, ncols))
    }

    /// Return the window that putwin() has written to a file.
    fn getwin(vm: &mut Vm, file: ValueRef<'_>) -> PyResult<Owned<Window>> {
        let bytes = vm.call_method(file, name!("read"), &[])?.downcast::<Bytes>();
        let bytes =
            bytes.map_err(|it| error!(TypeError, "f.read() returned {} instead of bytes", it.view().type_name()))?;
        let bytes = bytes.as_bytes();
        Window::make(vm, |curses| curses.load_window(bytes))
    }

    /// Set LINES and COLS to the size of the screen.
    fn update_lines_cols(vm: &mut Vm) -> PyResult<()> {
        let size = with(vm, Stage::Loaded, |curses| {
            [("LINES", Number::Lines), ("COLS", Number::Columns)]
                .map(|(name, number)| (name.into(), curses.number(number).into()))
        })?;
        publish(vm, size)
    }

    /// Change the size of the screen and of its windows, and report KEY_RESIZE.
    fn resizeterm(vm: &mut Vm, nlines: i32, ncols: i32) -> PyResult<()> {
        resize(vm, "resizeterm", [nlines, ncols], Curses::resizeterm)
    }

    /// Change the size of the screen and of its windows.
    fn resize_term(vm: &mut Vm, nlines: i32, ncols: i32) -> PyResult<()> {
        resize(vm, "resize_term", [nlines, ncols], Curses::resize_term)
    }

    /// Return whether this is another size than the screen's.
    fn is_term_resized(vm: &mut Vm, nlines: i32, ncols: i32) -> PyResult<bool> {
        with(vm, Stage::Screen, |curses| curses.is_term_resized(nlines, ncols))
    }

    /// Return whether endwin() has been called since the last refresh.
    fn isendwin(vm: &mut Vm) -> PyResult<bool> {
        with(vm, Stage::Screen, Curses::isendwin)
    }

    /// Set whether keys are read without waiting for a whole line.
    fn cbreak(vm: &mut Vm, #[default(true)] flag: bool) -> PyResult<()> {
        if flag { set_input_mode(vm, "cbreak", Curses::cbreak) } else { CursesModule::nocbreak(vm) }
    }

    /// Read whole lines.
    fn nocbreak(vm: &mut Vm) -> PyResult<()> {
        set_input_mode(vm, "nocbreak", Curses::nocbreak)
    }

    /// Like cbreak(), and keys such as Ctrl-C send no signal.
    fn raw(vm: &mut Vm, #[default(true)] flag: bool) -> PyResult<()> {
        if flag { set_input_mode(vm, "raw", Curses::raw) } else { CursesModule::noraw(vm) }
    }

    /// Undo raw().
    fn noraw(vm: &mut Vm) -> PyResult<()> {
        set_input_mode(vm, "noraw", Curses::noraw)
    }

    /// Like cbreak(), but wait at most so many tenths of a second for a key.
    fn halfdelay(vm: &mut Vm, tenths: u8) -> PyResult<()> {
        run(vm, "halfdelay", |curses| {
            curses.has_half_delay |= tenths > 0;
            curses.halfdelay(tenths.into())
        })
    }

    /// Set whether what is typed is shown.
    fn echo(vm: &mut Vm, #[default(true)] flag: bool) -> PyResult<()> {
        run(vm, "echo", if flag { Curses::echo } else { Curses::noecho })
    }

    /// Set whether a return is read as a newline.
    fn nl(vm: &mut Vm, #[default(true)] flag: bool) -> PyResult<()> {
        run(vm, "nl", if flag { Curses::nl } else { Curses::nonl })
    }

    /// Set whether a key that sends a signal discards pending input and output.
    fn qiflush(vm: &mut Vm, #[default(true)] flag: bool) -> PyResult<()> {
        with(vm, Stage::Screen, if flag { Curses::qiflush } else { Curses::noqiflush })
    }

    /// The same as qiflush(False).
    fn noqiflush(vm: &mut Vm) -> PyResult<()> {
        CursesModule::qiflush(vm, false)
    }

    /// Set whether a key that sends a signal discards pending output.
    fn intrflush(vm: &mut Vm, flag: bool) -> PyResult<()> {
        run(vm, "intrflush", |curses| curses.intrflush(&curses.standard_screen(), flag))
    }

    /// Set whether input has 8 bits.
    fn meta(vm: &mut Vm, yes: bool) -> PyResult<()> {
        run(vm, "meta", |curses| curses.meta(&curses.standard_screen(), yes))
    }

    /// Make the cursor invisible (0), normal (1) or very visible (2). Return the earlier setting.
    fn curs_set(vm: &mut Vm, visibility: i32) -> PyResult<i32> {
        let earlier = with(vm, Stage::Screen, |curses| curses.curs_set(visibility))?;
        check("curs_set", earlier).map(|()| earlier)
    }

    /// Return the position of the virtual screen's cursor, or (-1, -1) if it may be anywhere.
    fn getsyx(vm: &mut Vm) -> PyResult<(i32, i32)> {
        with(vm, Stage::Screen, |curses| match curses.virtual_screen() {
            screen if curses.is_leaveok(&screen) => (-1, -1),
            screen => (curses.getcury(&screen), curses.getcurx(&screen)),
        })
    }

    /// Set what getsyx() returns.
    fn setsyx(vm: &mut Vm, y: i32, x: i32) -> PyResult<()> {
        with(vm, Stage::Screen, |curses| {
            let screen = curses.virtual_screen();
            curses.leaveok(&screen, (y, x) == (-1, -1));
            curses.wmove(&screen, y, x);
        })
    }

    /// Return the speed of the terminal in bits a second.
    fn baudrate(vm: &mut Vm) -> PyResult<i32> {
        with(vm, Stage::Screen, Curses::baudrate)
    }

    /// Return the attributes that the terminal has.
    fn termattrs(vm: &mut Vm) -> PyResult<u32> {
        with(vm, Stage::Screen, Curses::termattrs)
    }

    /// Return whether the terminal can insert and delete characters.
    fn has_ic(vm: &mut Vm) -> PyResult<bool> {
        with(vm, Stage::Screen, Curses::has_ic)
    }

    /// Return whether the terminal can insert and delete lines.
    fn has_il(vm: &mut Vm) -> PyResult<bool> {
        with(vm, Stage::Screen, Curses::has_il)
    }

    /// Sleep for so many milliseconds.
    fn napms(vm: &mut Vm, ms: i32) -> PyResult<i32> {
        with(vm, Stage::Screen, |_| ())?;
        let seconds = Duration::from_millis(ms.max(0) as u64).as_secs_f64();
        let sleep = vm.import_attr("time", name!("sleep"))?;
        vm.call(sleep.view(), &[float(seconds).view()]).map(|_| 0)
    }

    /// Before initscr(), confine curses to one line.
    fn filter(vm: &mut Vm) -> PyResult<()> {
        with(vm, Stage::Loaded, Curses::filter)
    }

    /// Before initscr(), set whether $LINES and $COLUMNS give the size of the screen.
    fn use_env(vm: &mut Vm, flag: bool) -> PyResult<()> {
        with(vm, Stage::Loaded, |curses| curses.use_env(flag))
    }

    /// Return how many milliseconds the rest of an escape sequence is waited for.
    fn get_escdelay(vm: &mut Vm) -> PyResult<i32> {
        with(vm, Stage::Loaded, Curses::get_escdelay)
    }

    /// Set what get_escdelay() returns.
    fn set_escdelay(vm: &mut Vm, ms: i32) -> PyResult<()> {
        if ms <= 0 {
            return Err(error!(ValueError, "ms must be > 0"));
        }
        check("set_escdelay", with(vm, Stage::Loaded, |curses| curses.set_escdelay(ms))?)
    }

    /// Return the distance between tab stops.
    fn get_tabsize(vm: &mut Vm) -> PyResult<i32> {
        with(vm, Stage::Loaded, |curses| curses.number(Number::TabSize))
    }

    /// Set the distance between tab stops.
    fn set_tabsize(vm: &mut Vm, size: i32) -> PyResult<()> {
        if size <= 0 {
            return Err(error!(ValueError, "size must be > 0"));
        }
        check("set_tabsize", with(vm, Stage::Loaded, |curses| curses.set_tabsize(size))?)
    }
}
