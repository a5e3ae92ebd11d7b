//! Writing to a window, and reading what it holds.

use srpy_runtime::prelude::*;

use super::arguments::{Placed, Text, attributes, character, code_point, integers};
use super::constants::A_COLOR;
use super::window::Window;
use crate::ffi::curses::{self, Curses, ERR};

fn pair_of(attributes: u32) -> i16 {
    ((attributes & A_COLOR) >> 8) as i16
}

impl Window {
    fn character(&self, vm: &mut Vm, value: ValueRef<'_>) -> PyResult<u32> {
        character(vm, value, &self.encoding())
    }

    fn put_character(&self, vm: &mut Vm, args: &[ValueRef<'_>], inserts: bool) -> PyResult<()> {
        let method = if inserts { "insch" } else { "addch" };
        let args = Placed::new(vm, method, args, 1, true)?;
        let attributes = args.attributes(vm)?.unwrap_or(0);
        let Some(text) = args.required[0].downcast::<Str>() else {
            let (byte, put) =
                (self.character(vm, args.required[0])?, if inserts { Curses::winsch } else { Curses::waddch });
            return self.run_at(vm, method, args.position, |curses, window| put(curses, window, byte | attributes));
        };
        let code = code_point(&text, "int or bytes or str")?;
        self.run_at(vm, if inserts { "ins_wch" } else { "add_wch" }, args.position, |curses, window| {
            let cell = curses.cell(code, attributes, pair_of(attributes));
            if inserts { curses.wins_wch(window, &cell) } else { curses.wadd_wch(window, &cell) }
        })
    }

    /// `method` is `addstr`, `addnstr`, `insstr` or `insnstr`.
    fn put_text(&self, vm: &mut Vm, method: &str, args: &[ValueRef<'_>]) -> PyResult<()> {
        let (inserts, is_limited) = (method.starts_with("ins"), method.ends_with("nstr"));
        let args = Placed::new(vm, method, args, 1 + usize::from(is_limited), true)?;
        let [limit] = if is_limited { integers(vm, &args.required[1..])? } else { [-1] };
        let (text, attributes) = (Text::new(args.required[0])?, args.attributes(vm)?);
        let function = if let Text::Wide(_) = text { method.replace("str", "wstr") } else { method.into() };
        self.run_at(vm, &function, args.position, |curses, window| {
            let before = curses.getattrs(window);
            attributes.map(|attributes| curses.wattrset(window, attributes as i32));
            let status = match (&text, inserts) {
                (Text::Narrow(text), false) => curses.waddnstr(window, text, limit),
                (Text::Narrow(text), true) => curses.winsnstr(window, text, limit),
                (Text::Wide(text), false) => curses.waddnwstr(window, text, limit),
                (Text::Wide(text), true) => curses.wins_nwstr(window, text, limit),
            };
            attributes.map(|_| curses.wattrset(window, before));
            status
        })
    }

    fn put_line(
        &self,
        vm: &mut Vm,
        method: &str,
        args: &[ValueRef<'_>],
        draw: fn(&mut Curses, &curses::Window, u32, i32) -> i32,
    ) -> PyResult<()> {
        let args = Placed::new(vm, method, args, 2, true)?;
        let character = self.character(vm, args.required[0])? | args.attributes(vm)?.unwrap_or(0);
        let [count] = integers(vm, &args.required[1..])?;
        self.run_at(vm, method, args.position, |curses, window| draw(curses, window, character, count))
    }
}

#[methods(DRAWING)]
impl Window {
    /// addch([y, x,] ch[, attr])
    ///
    /// Write a character over the one at the cursor.
    fn addch(&self, vm: &mut Vm, args: &[ValueRef<'_>]) -> PyResult<()> {
        self.put_character(vm, args, false)
    }

    /// insch([y, x,] ch[, attr])
    ///
    /// Insert a character before the cursor.
    fn insch(&self, vm: &mut Vm, args: &[ValueRef<'_>]) -> PyResult<()> {
        self.put_character(vm, args, true)
    }

    /// Write a character, and refresh.
    fn echochar(&self, vm: &mut Vm, ch: ValueRef<'_>, #[default(0)] attr: i64) -> PyResult<()> {
        let character = self.character(vm, ch)? | attr as u32;
        self.run_at(vm, "echochar", None, |curses, window| match curses.is_pad(window) {
            true => curses.pechochar(window, character),
            false => curses.wechochar(window, character),
        })
    }

    /// delch([y, x])
    ///
    /// Delete the character at the cursor.
    fn delch(&self, vm: &mut Vm, args: &[ValueRef<'_>]) -> PyResult<()> {
        let position = Placed::new(vm, "delch", args, 0, false)?.position;
        self.run_at(vm, "wdelch", position, Curses::wdelch)
    }

    /// addstr([y, x,] str[, attr])
    ///
    /// Write a string from the cursor on.
    fn addstr(&self, vm: &mut Vm, args: &[ValueRef<'_>]) -> PyResult<()> {
        self.put_text(vm, "addstr", args)
    }

    /// addnstr([y, x,] str, n[, attr])
    ///
    /// Write at most n characters of a string.
    fn addnstr(&self, vm: &mut Vm, args: &[ValueRef<'_>]) -> PyResult<()> {
        self.put_text(vm, "addnstr", args)
    }

    /// insstr([y, x,] str[, attr])
    ///
    /// Insert a string before the cursor.
    fn insstr(&self, vm: &mut Vm, args: &[ValueRef<'_>]) -> PyResult<()> {
        self.put_text(vm, "insstr", args)
    }

    /// insnstr([y, x,] str, n[, attr])
    ///
    /// Insert at most n characters of a string.
    fn insnstr(&self, vm: &mut Vm, args: &[ValueRef<'_>]) -> PyResult<()> {
        self.put_text(vm, "insnstr", args)
    }

    /// hline([y, x,] ch, n[, attr])
    ///
    /// Draw a line to the right.
    fn hline(&self, vm: &mut Vm, args: &[ValueRef<'_>]) -> PyResult<()> {
        self.put_line(vm, "hline", args, Curses::whline)
    }

    /// vline([y, x,] ch, n[, attr])
    ///
    /// Draw a line downwards.
    fn vline(&self, vm: &mut Vm, args: &[ValueRef<'_>]) -> PyResult<()> {
        self.put_line(vm, "vline", args, Curses::wvline)
    }

    /// border([ls[, rs[, ts[, bs[, tl[, tr[, bl[, br]]]]]]]])
    ///
    /// Draw the sides and the corners. 0 stands for the usual character.
    fn border(&self, vm: &mut Vm, args: &[ValueRef<'_>]) -> PyResult<()> {
        let mut characters = [0; 8];
        if args.len() > characters.len() {
            return Err(error!(TypeError, "border expected at most 8 arguments, got {}", args.len()));
        }
        for (character, &value) in characters.iter_mut().zip(args) {
            *character = self.character(vm, value)?;
        }
        let [a, b, c, d, e, f, g, h] = characters;
        self.get(vm, |curses, window| _ = curses.wborder(window, a, b, c, d, e, f, g, h))
    }

    /// box([verch, horch])
    ///
    /// Like border(), with the usual corners.
    #[name = "box"]
    fn draw_box(&self, vm: &mut Vm, args: &[ValueRef<'_>]) -> PyResult<()> {
        match *args {
            [] => self.border(vm, &[]),
            [vertical, horizontal] => self.border(vm, &[vertical, vertical, horizontal, horizontal]),
            _ => Err(error!(TypeError, "_curses.window.box requires 0 to 2 arguments")),
        }
    }

    /// Turn attributes on for what is written next.
    fn attron(&self, vm: &mut Vm, attr: i64) -> PyResult<()> {
        self.run_at(vm, "wattron", None, |curses, window| curses.wattron(window, attr as i32))
    }

    /// Turn attributes off for what is written next.
    fn attroff(&self, vm: &mut Vm, attr: i64) -> PyResult<()> {
        self.run_at(vm, "wattroff", None, |curses, window| curses.wattroff(window, attr as i32))
    }

    /// Set the attributes of what is written next.
    fn attrset(&self, vm: &mut Vm, attr: i64) -> PyResult<()> {
        self.run_at(vm, "wattrset", None, |curses, window| curses.wattrset(window, attr as i32))
    }

    /// chgat([y, x,] [n,] attr)
    ///
    /// Change the attributes of n characters, or of the rest of the line.
    fn chgat(&self, vm: &mut Vm, args: &[ValueRef<'_>]) -> PyResult<()> {
        let args = Placed::new(vm, "chgat", args, 1, true)?;
        let [count] = if args.optional.is_some() { integers(vm, args.required)? } else { [-1] };
        let attributes = attributes(vm, args.optional.unwrap_or(args.required[0]))?;
        self.run_at(vm, "chgat", args.position, |curses, window| {
            let (line, status) =
                (curses.getcury(window), curses.wchgat(window, count, attributes, pair_of(attributes), None));
            curses.wtouchln(window, line, 1, 1);
            status
        })
    }

    /// Set the background, and apply it to every cell.
    fn bkgd(&self, vm: &mut Vm, ch: ValueRef<'_>, #[default(0)] attr: i64) -> PyResult<()> {
        let background = self.character(vm, ch)? | attr as u32;
        self.run_at(vm, "bkgd", None, |curses, window| curses.wbkgd(window, background))
    }

    /// Set the background of what is written next.
    fn bkgdset(&self, vm: &mut Vm, ch: ValueRef<'_>, #[default(0)] attr: i64) -> PyResult<()> {
        let background = self.character(vm, ch)? | attr as u32;
        self.get(vm, |curses, window| curses.wbkgdset(window, background))
    }

    /// Return the background's character and attributes.
    fn getbkgd(&self, vm: &mut Vm) -> PyResult<u32> {
        self.get(vm, Curses::getbkgd)
    }

    /// inch([y, x])
    ///
    /// Return the character at the cursor, with its attributes above the low 8 bits.
    fn inch(&self, vm: &mut Vm, args: &[ValueRef<'_>]) -> PyResult<u32> {
        let position = Placed::new(vm, "inch", args, 0, false)?.position;
        self.get(vm, |curses, window| match position {
            Some([y, x]) if curses.wmove(window, y, x) == ERR => ERR as u32,
            _ => curses.winch(window),
        })
    }

    /// instr([y, x,] [n])
    ///
    /// Return the bytes of the line from the cursor on.
    fn instr(&self, vm: &mut Vm, args: &[ValueRef<'_>]) -> PyResult<Owned<Bytes>> {
        self.read_text(vm, args, false)
    }
}
