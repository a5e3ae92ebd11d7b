//! The system's ncurses and its panels, which are loaded when they are first wanted.
//!
//! ncurses is not safe under threads, so every call needs the one [`Curses`], which is behind a lock. A window may be
//! dropped where that lock cannot be waited for, so it is deleted by whoever takes the lock next. These hold for each
//! function below, in version 6 of the library's interface:
//!
//! - it has the signature that is given here, and keeps no pointer other than to a window or a panel;
//! - it returns `ERR` or null if the screen has not been set up, or if a position or a size is out of range.

use std::ffi::{CStr, c_char, c_int, c_long, c_short, c_void};
use std::ptr::{NonNull, null_mut, with_exposed_provenance};
use std::sync::{Arc, OnceLock};

use parking_lot::{Mutex, MutexGuard};

use super::{Argument, copy_text, loader};

pub const ERR: i32 = -1;

/// What ncurses has made, by its address.
#[derive(Clone, Copy)]
enum Resource {
    Window(usize),
    Panel(usize),
}

/// In order of deletion: a window comes after its subwindows and panels.
static DROPPED: Mutex<Vec<Resource>> = Mutex::new(Vec::new());

pub struct Window {
    address: usize,
    is_owned: bool,
    /// Its cells are the parent's.
    _parent: Option<Arc<Window>>,
}

impl Drop for Window {
    fn drop(&mut self) {
        DROPPED.lock().extend(self.is_owned.then_some(Resource::Window(self.address)));
    }
}

pub struct Panel {
    pub address: usize,
    window: Mutex<Arc<Window>>,
}

impl Drop for Panel {
    fn drop(&mut self) {
        DROPPED.lock().push(Resource::Panel(self.address));
    }
}

/// `cchar_t`
#[derive(Default)]
#[repr(C)]
pub struct Cell([u32; 7]);

/// `MEVENT`
#[derive(Default)]
#[repr(C)]
pub struct MouseEvent {
    pub id: c_short,
    pub x: c_int,
    pub y: c_int,
    pub z: c_int,
    pub buttons: u32,
}

/// Wide characters that end in a NUL.
pub struct WideString(Vec<u32>);

impl WideString {
    pub fn new(codes: impl Iterator<Item = u32>) -> WideString {
        WideString(codes.chain([0]).collect())
    }
}

/// What goes to C as the pointer that it holds.
trait Handle {
    fn pointer(self) -> *const c_void;
}

impl Handle for &Window {
    fn pointer(self) -> *const c_void {
        with_exposed_provenance(self.address)
    }
}

impl Handle for &Panel {
    fn pointer(self) -> *const c_void {
        with_exposed_provenance(self.address)
    }
}

impl Handle for &WideString {
    fn pointer(self) -> *const c_void {
        self.0.as_ptr().cast()
    }
}

fn open(name: &CStr) -> Result<usize, String> {
    loader::open(Some(name), libc::RTLD_LOCAL).map_err(|message| String::from_utf8_lossy(&message).into_owned())
}

fn find(library: usize, name: &str) -> Result<usize, String> {
    let symbol = std::ffi::CString::new(name).expect("a symbol's name has no NUL");
    loader::find(library, &symbol).map_err(|_| format!("the system's ncurses has no {name}"))
}

/// Defines a table of addresses, and a method that calls each. `as` names the method that converts a parameter.
macro_rules! functions {
    (@type $parameter:ident) => { _ };
    (
        $table:ident in $field:ident;
        $($visibility:vis fn $name:ident($($parameter:ident: $type:ty $(as $convert:ident)?),*) $(-> $result:ty)?;)*
    ) => {
        struct $table { $($name: usize,)* }

        impl $table {
            fn resolve(library: usize) -> Result<$table, String> {
                Ok($table { $($name: find(library, stringify!($name))?,)* })
            }
        }

        #[allow(clippy::too_many_arguments)]
        impl Curses {$(
            $visibility fn $name(&mut self, $($parameter: $type),*) $(-> $result)? {
                let address = with_exposed_provenance::<c_void>(self.$field().$name);
                // SAFETY: see the top of the file, and rule 1.
                unsafe {
                    let function: unsafe extern "C" fn($(functions!(@type $parameter)),*) $(-> $result)? =
                        std::mem::transmute(address);
                    function($($parameter $(.$convert())?),*)
                }
            }
        )*}
    };
}

functions! {
    Functions in functions;
    pub fn assume_default_colors(foreground: i32, background: i32) -> i32;
    pub fn baudrate() -> i32;
    pub fn beep() -> i32;
    pub fn can_change_color() -> bool;
    pub fn cbreak() -> i32;
    pub fn curs_set(visibility: i32) -> i32;
    pub fn def_prog_mode() -> i32;
    pub fn def_shell_mode() -> i32;
    pub fn delay_output(milliseconds: i32) -> i32;
    pub fn doupdate() -> i32;
    pub fn echo() -> i32;
    pub fn endwin() -> i32;
    pub fn erasechar() -> u8;
    pub fn extended_color_content(color: i32, red: &mut i32, green: &mut i32, blue: &mut i32) -> i32;
    pub fn extended_pair_content(pair: i32, foreground: &mut i32, background: &mut i32) -> i32;
    pub fn filter();
    pub fn flash() -> i32;
    pub fn flushinp() -> i32;
    pub fn get_escdelay() -> i32;
    pub fn getmouse(event: &mut MouseEvent) -> i32;
    pub fn halfdelay(tenths: i32) -> i32;
    pub fn has_colors() -> bool;
    pub fn has_ic() -> bool;
    pub fn has_il() -> bool;
    pub fn has_key(key: i32) -> i32;
    pub fn init_extended_color(color: i32, red: i32, green: i32, blue: i32) -> i32;
    pub fn init_extended_pair(pair: i32, foreground: i32, background: i32) -> i32;
    pub fn intrflush(window: &Window as pointer, flag: bool) -> i32;
    pub fn is_term_resized(lines: i32, columns: i32) -> bool;
    pub fn isendwin() -> bool;
    pub fn killchar() -> u8;
    pub fn meta(window: &Window as pointer, flag: bool) -> i32;
    pub fn mouseinterval(milliseconds: i32) -> i32;
    pub fn mousemask(new: u32, old: &mut u32) -> u32;
    pub fn nl() -> i32;
    pub fn nocbreak() -> i32;
    pub fn noecho() -> i32;
    pub fn nonl() -> i32;
    pub fn noqiflush();
    pub fn noraw() -> i32;
    pub fn putp(text: &CStr as raw) -> i32;
    pub fn qiflush();
    pub fn raw() -> i32;
    pub fn reset_prog_mode() -> i32;
    pub fn reset_shell_mode() -> i32;
    pub fn resetty() -> i32;
    pub fn resize_term(lines: i32, columns: i32) -> i32;
    pub fn resizeterm(lines: i32, columns: i32) -> i32;
    pub fn savetty() -> i32;
    pub fn set_escdelay(milliseconds: i32) -> i32;
    pub fn set_tabsize(columns: i32) -> i32;
    pub fn start_color() -> i32;
    pub fn termattrs() -> u32;
    pub fn tigetflag(name: &CStr as raw) -> i32;
    pub fn tigetnum(name: &CStr as raw) -> i32;
    pub fn typeahead(fd: i32) -> i32;
    pub fn unget_wch(character: u32) -> i32;
    pub fn ungetch(key: i32) -> i32;
    pub fn ungetmouse(event: &mut MouseEvent) -> i32;
    pub fn use_default_colors() -> i32;
    pub fn use_env(flag: bool);

    pub fn clearok(window: &Window as pointer, flag: bool) -> i32;
    pub fn copywin(
        from: &Window as pointer, to: &Window as pointer, a: i32, b: i32, c: i32, d: i32, e: i32, f: i32, overlays: i32
    ) -> i32;
    pub fn getattrs(window: &Window as pointer) -> i32;
    pub fn getbegx(window: &Window as pointer) -> i32;
    pub fn getbegy(window: &Window as pointer) -> i32;
    pub fn getbkgd(window: &Window as pointer) -> u32;
    pub fn getcurx(window: &Window as pointer) -> i32;
    pub fn getcury(window: &Window as pointer) -> i32;
    pub fn getmaxx(window: &Window as pointer) -> i32;
    pub fn getmaxy(window: &Window as pointer) -> i32;
    pub fn getparx(window: &Window as pointer) -> i32;
    pub fn getpary(window: &Window as pointer) -> i32;
    pub fn idcok(window: &Window as pointer, flag: bool);
    pub fn idlok(window: &Window as pointer, flag: bool) -> i32;
    pub fn immedok(window: &Window as pointer, flag: bool);
    pub fn is_leaveok(window: &Window as pointer) -> bool;
    pub fn is_linetouched(window: &Window as pointer, line: i32) -> bool;
    pub fn is_pad(window: &Window as pointer) -> bool;
    pub fn is_wintouched(window: &Window as pointer) -> bool;
    pub fn keypad(window: &Window as pointer, flag: bool) -> i32;
    pub fn leaveok(window: &Window as pointer, flag: bool) -> i32;
    pub fn mvderwin(window: &Window as pointer, y: i32, x: i32) -> i32;
    pub fn mvwin(window: &Window as pointer, y: i32, x: i32) -> i32;
    pub fn nodelay(window: &Window as pointer, flag: bool) -> i32;
    pub fn notimeout(window: &Window as pointer, flag: bool) -> i32;
    pub fn overlay(from: &Window as pointer, to: &Window as pointer) -> i32;
    pub fn overwrite(from: &Window as pointer, to: &Window as pointer) -> i32;
    pub fn pechochar(pad: &Window as pointer, character: u32) -> i32;
    pub fn pnoutrefresh(pad: &Window as pointer, a: i32, b: i32, c: i32, d: i32, e: i32, f: i32) -> i32;
    pub fn prefresh(pad: &Window as pointer, a: i32, b: i32, c: i32, d: i32, e: i32, f: i32) -> i32;
    pub fn redrawwin(window: &Window as pointer) -> i32;
    pub fn scrollok(window: &Window as pointer, flag: bool) -> i32;
    pub fn syncok(window: &Window as pointer, flag: bool) -> i32;
    pub fn touchwin(window: &Window as pointer) -> i32;
    pub fn untouchwin(window: &Window as pointer) -> i32;
    pub fn wadd_wch(window: &Window as pointer, cell: &Cell) -> i32;
    pub fn waddch(window: &Window as pointer, character: u32) -> i32;
    pub fn waddnstr(window: &Window as pointer, text: &CStr as raw, limit: i32) -> i32;
    pub fn waddnwstr(window: &Window as pointer, text: &WideString as pointer, limit: i32) -> i32;
    pub fn wattroff(window: &Window as pointer, attributes: i32) -> i32;
    pub fn wattron(window: &Window as pointer, attributes: i32) -> i32;
    pub fn wattrset(window: &Window as pointer, attributes: i32) -> i32;
    pub fn wbkgd(window: &Window as pointer, character: u32) -> i32;
    pub fn wbkgdset(window: &Window as pointer, character: u32);
    pub fn wborder(window: &Window as pointer, a: u32, b: u32, c: u32, d: u32, e: u32, f: u32, g: u32, h: u32) -> i32;
    pub fn wchgat(window: &Window as pointer, count: i32, attributes: u32, pair: i16, wide: Option<&i32>) -> i32;
    pub fn wclear(window: &Window as pointer) -> i32;
    pub fn wclrtobot(window: &Window as pointer) -> i32;
    pub fn wclrtoeol(window: &Window as pointer) -> i32;
    pub fn wcursyncup(window: &Window as pointer);
    pub fn wdelch(window: &Window as pointer) -> i32;
    pub fn wdeleteln(window: &Window as pointer) -> i32;
    pub fn wechochar(window: &Window as pointer, character: u32) -> i32;
    pub fn wenclose(window: &Window as pointer, y: i32, x: i32) -> bool;
    pub fn werase(window: &Window as pointer) -> i32;
    pub fn wget_wch(window: &Window as pointer, character: &mut u32) -> i32;
    pub fn wgetch(window: &Window as pointer) -> i32;
    pub fn wgetdelay(window: &Window as pointer) -> i32;
    pub fn whline(window: &Window as pointer, character: u32, count: i32) -> i32;
    pub fn winch(window: &Window as pointer) -> u32;
    pub fn wins_nwstr(window: &Window as pointer, text: &WideString as pointer, limit: i32) -> i32;
    pub fn wins_wch(window: &Window as pointer, cell: &Cell) -> i32;
    pub fn winsch(window: &Window as pointer, character: u32) -> i32;
    pub fn winsdelln(window: &Window as pointer, count: i32) -> i32;
    pub fn winsertln(window: &Window as pointer) -> i32;
    pub fn winsnstr(window: &Window as pointer, text: &CStr as raw, limit: i32) -> i32;
    pub fn wmove(window: &Window as pointer, y: i32, x: i32) -> i32;
    pub fn wnoutrefresh(window: &Window as pointer) -> i32;
    pub fn wredrawln(window: &Window as pointer, first: i32, count: i32) -> i32;
    pub fn wrefresh(window: &Window as pointer) -> i32;
    pub fn wresize(window: &Window as pointer, lines: i32, columns: i32) -> i32;
    pub fn wscrl(window: &Window as pointer, lines: i32) -> i32;
    pub fn wsetscrreg(window: &Window as pointer, top: i32, bottom: i32) -> i32;
    pub fn wstandend(window: &Window as pointer) -> i32;
    pub fn wstandout(window: &Window as pointer) -> i32;
    pub fn wsyncdown(window: &Window as pointer);
    pub fn wsyncup(window: &Window as pointer);
    pub fn wtimeout(window: &Window as pointer, milliseconds: i32);
    pub fn wtouchln(window: &Window as pointer, first: i32, count: i32, changed: i32) -> i32;
    pub fn wvline(window: &Window as pointer, character: u32, count: i32) -> i32;

    fn curses_version() -> *const c_char;
    fn delwin(window: usize) -> i32;
    fn derwin(parent: &Window as pointer, lines: i32, columns: i32, y: i32, x: i32) -> usize;
    fn getwin(file: *mut libc::FILE) -> usize;
    fn keyname(key: i32) -> *const c_char;
    fn longname() -> *const c_char;
    fn newpad(lines: i32, columns: i32) -> usize;
    fn newterm(name: Option<&CStr> as or_null, output: *mut libc::FILE, input: *mut libc::FILE) -> usize;
    fn newwin(lines: i32, columns: i32, y: i32, x: i32) -> usize;
    fn putwin(window: &Window as pointer, file: *mut libc::FILE) -> i32;
    fn setcchar(cell: &mut Cell, text: &WideString as pointer, attributes: u32, pair: i16, wide: Option<&i32>) -> i32;
    fn setupterm(name: Option<&CStr> as or_null, fd: i32, reason: &mut i32) -> i32;
    fn subpad(parent: &Window as pointer, lines: i32, columns: i32, y: i32, x: i32) -> usize;
    fn subwin(parent: &Window as pointer, lines: i32, columns: i32, y: i32, x: i32) -> usize;
    fn termname() -> *const c_char;
    fn tigetstr(name: &CStr as raw) -> *const c_char;
    fn unctrl(character: u32) -> *const c_char;
    fn wgetnstr(window: &Window as pointer, to: *mut u8, limit: i32) -> i32;
    fn winnstr(window: &Window as pointer, to: *mut u8, limit: i32) -> i32;
}

functions! {
    PanelFunctions in panel_functions;
    pub fn bottom_panel(panel: &Panel as pointer) -> i32;
    pub fn hide_panel(panel: &Panel as pointer) -> i32;
    pub fn move_panel(panel: &Panel as pointer, y: i32, x: i32) -> i32;
    pub fn panel_above(panel: Option<&Panel> as or_null) -> usize;
    pub fn panel_below(panel: Option<&Panel> as or_null) -> usize;
    pub fn panel_hidden(panel: &Panel as pointer) -> i32;
    pub fn show_panel(panel: &Panel as pointer) -> i32;
    pub fn top_panel(panel: &Panel as pointer) -> i32;
    pub fn update_panels();

    fn del_panel(panel: usize) -> i32;
    fn new_panel(window: &Window as pointer) -> usize;
    fn replace_panel(panel: &Panel as pointer, window: &Window as pointer) -> i32;
}

trait OrNull {
    fn or_null(self) -> *const c_void;
}

impl OrNull for Option<&CStr> {
    fn or_null(self) -> *const c_void {
        self.map_or(std::ptr::null(), |text| text.as_ptr().cast())
    }
}

impl OrNull for Option<&Panel> {
    fn or_null(self) -> *const c_void {
        self.map_or(std::ptr::null(), Handle::pointer)
    }
}

unsafe extern "C" {
    static stdin: *mut libc::FILE;
    static stdout: *mut libc::FILE;
}

/// How far the terminal has been set up.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum Stage {
    Loaded,
    Terminal,
    Screen,
    Colors,
}

#[derive(Clone, Copy)]
pub enum Number {
    Lines,
    Columns,
    Colors,
    ColorPairs,
    TabSize,
}

#[derive(Clone, Copy)]
pub enum Description {
    Version,
    Key(i32),
    Control(u32),
    LongName,
    TerminalName,
}

pub struct Curses {
    library: usize,
    functions: Functions,
    panel_functions: Option<PanelFunctions>,
    pub stage: Stage,
    /// Whether `halfdelay` limits each wait for a key.
    pub has_half_delay: bool,
}

static CURSES: OnceLock<Result<Mutex<Curses>, String>> = OnceLock::new();

fn loaded() -> Result<&'static Mutex<Curses>, String> {
    let load = || {
        let library = open(c"libncursesw.so.6")?;
        let functions = Functions::resolve(library)?;
        Ok(Mutex::new(Curses {
            library,
            functions,
            panel_functions: None,
            stage: Stage::Loaded,
            has_half_delay: false,
        }))
    };
    CURSES.get_or_init(load).as_ref().map_err(String::clone)
}

/// Loads the library if need be, and waits until no other thread uses it.
pub fn lock() -> Result<MutexGuard<'static, Curses>, String> {
    let mut curses = loaded()?.lock();
    for resource in std::mem::take(&mut *DROPPED.lock()) {
        match resource {
            Resource::Window(window) => curses.delwin(window),
            Resource::Panel(panel) => curses.del_panel(panel),
        };
    }
    Ok(curses)
}

fn owned_window(address: usize, parent: Option<&Arc<Window>>) -> Option<Arc<Window>> {
    (address != 0).then(|| Arc::new(Window { address, is_owned: true, _parent: parent.cloned() }))
}

/// A string that is absent if it is null or, as terminfo has it, -1.
fn text_at(text: *const c_char) -> Option<Vec<u8>> {
    // SAFETY: ncurses has just returned it, and the lock is still held.
    (!text.is_null() && text.addr() != usize::MAX).then(|| unsafe { copy_text(text) })
}

impl Curses {
    fn functions(&self) -> &Functions {
        &self.functions
    }

    fn panel_functions(&self) -> &PanelFunctions {
        self.panel_functions.as_ref().expect("the module of panels has loaded them")
    }

    pub fn load_panels(&mut self) -> Result<(), String> {
        self.panel_functions = Some(PanelFunctions::resolve(open(c"libpanelw.so.6")?)?);
        Ok(())
    }

    /// A global variable, which a reentrant build of the library has a function for instead.
    ///
    /// # Safety
    /// It has the type `T`.
    unsafe fn variable<T: Copy + Default>(&self, name: &str) -> T {
        let pointer = with_exposed_provenance::<T>;
        // SAFETY: the caller's promise.
        unsafe {
            match (find(self.library, name), find(self.library, &format!("_nc_{name}"))) {
                (Ok(variable), _) => pointer(variable).read(),
                (_, Ok(getter)) => std::mem::transmute::<*const T, unsafe extern "C" fn() -> T>(pointer(getter))(),
                _ => T::default(),
            }
        }
    }

    pub fn number(&self, number: Number) -> i32 {
        // SAFETY: each is an `int`.
        unsafe { self.variable(["LINES", "COLS", "COLORS", "COLOR_PAIRS", "TABSIZE"][number as usize]) }
    }

    /// What draws one of the VT100's line characters.
    pub fn alternate_character(&self, code: u8) -> u32 {
        // SAFETY: it is an array, or a function that returns one, with an item for each ASCII character.
        unsafe {
            let map = find(self.library, "acs_map").unwrap_or_else(|_| self.variable("acs_map"));
            if map == 0 { 0 } else { with_exposed_provenance::<u32>(map).add(usize::from(code % 128)).read() }
        }
    }

    fn screen(&self, name: &str) -> Arc<Window> {
        // SAFETY: it is a pointer to a window that lasts as long as the screen, which is never deleted, or null.
        Arc::new(Window { address: unsafe { self.variable(name) }, is_owned: false, _parent: None })
    }

    pub fn standard_screen(&self) -> Arc<Window> {
        self.screen("stdscr")
    }

    /// What the next update will show.
    pub fn virtual_screen(&self) -> Arc<Window> {
        self.screen("newscr")
    }

    /// The error is terminfo's: 0 for an unknown terminal, and -1 for no database.
    pub fn set_up_terminal(&mut self, name: Option<&CStr>, fd: i32) -> Result<(), i32> {
        let mut reason = 0;
        if self.stage == Stage::Loaded {
            if self.setupterm(name, fd, &mut reason) == ERR {
                return Err(reason);
            }
            self.stage = Stage::Terminal;
        }
        Ok(())
    }

    /// `initscr`, but it returns false where that would end the process.
    pub fn set_up_screen(&mut self) -> bool {
        // SAFETY: the C library sets both before `main`.
        let (output, input) = unsafe { (stdout, stdin) };
        let has_screen = self.newterm(None, output, input) != 0;
        if has_screen {
            self.def_prog_mode();
            self.stage = Stage::Screen;
        }
        has_screen
    }

    pub fn describe(&mut self, what: Description) -> Option<Vec<u8>> {
        text_at(match what {
            Description::Version => self.curses_version(),
            Description::Key(key) => self.keyname(key),
            Description::Control(character) => self.unctrl(character),
            Description::LongName => self.longname(),
            Description::TerminalName => self.termname(),
        })
    }

    pub fn string_capability(&mut self, name: &CStr) -> Option<Vec<u8>> {
        text_at(self.tigetstr(name))
    }

    /// `tparm`. It fails for a template that takes a string, since a number would be read as its address.
    pub fn fill_template(&mut self, template: &CStr, numbers: [i32; 9]) -> Option<Vec<u8>> {
        let mut rest = template.to_bytes();
        while let Some(start) = rest.iter().position(|&byte| byte == b'%') {
            let end = (start + 1..rest.len()).find(|&index| !b":-+# .0123456789".contains(&rest[index]))?;
            rest = (!b"sl".contains(&rest[end])).then(|| &rest[end + 1..])?;
        }
        let ([a, b, c, d, e, f, g, h, i], address) = (numbers.map(c_long::from), find(self.library, "tparm").ok()?);
        // SAFETY: that is its signature, and the template takes only numbers.
        text_at(unsafe {
            let tparm: unsafe extern "C" fn(*const c_char, ...) -> *const c_char =
                std::mem::transmute(with_exposed_provenance::<c_void>(address));
            tparm(template.as_ptr(), a, b, c, d, e, f, g, h, i)
        })
    }

    pub fn cell(&mut self, character: u32, attributes: u32, pair: i16) -> Cell {
        let mut cell = Cell::default();
        self.setcchar(&mut cell, &WideString::new([character].into_iter()), attributes, pair, None);
        cell
    }

    pub fn new_window(&mut self, [lines, columns, y, x]: [i32; 4]) -> Option<Arc<Window>> {
        owned_window(self.newwin(lines, columns, y, x), None)
    }

    pub fn new_pad(&mut self, lines: i32, columns: i32) -> Option<Arc<Window>> {
        owned_window(self.newpad(lines, columns), None)
    }

    /// The position is within the parent if `is_relative`, or if that is a pad.
    pub fn subwindow(&mut self, parent: &Arc<Window>, place: [i32; 4], is_relative: bool) -> Option<Arc<Window>> {
        let [lines, columns, y, x] = place;
        let make = match is_relative {
            true => Curses::derwin,
            false if self.is_pad(parent) => Curses::subpad,
            false => Curses::subwin,
        };
        owned_window(make(self, parent, lines, columns, y, x), Some(parent))
    }

    /// Up to `limit` bytes that the user types, or that are in the window. It is empty if that fails.
    pub fn read_text(&mut self, window: &Window, limit: u16, is_typed: bool) -> Vec<u8> {
        let mut text = vec![0; usize::from(limit) + 1];
        let read = if is_typed { Curses::wgetnstr } else { Curses::winnstr };
        let failed = read(self, window, text.as_mut_ptr(), limit.into()) == ERR;
        text.truncate(if failed { 0 } else { text.iter().position(|&byte| byte == 0).unwrap_or(0) });
        text
    }

    pub fn save_window(&mut self, window: &Window) -> Option<Vec<u8>> {
        let (mut start, mut len) = (null_mut(), 0);
        // SAFETY: once it is closed, the stream has left `len` bytes from `malloc` at `start`.
        unsafe {
            let file = NonNull::new(libc::open_memstream(&mut start, &mut len))?.as_ptr();
            let saved = (self.putwin(window, file) != ERR) & (libc::fclose(file) == 0);
            let bytes = saved.then(|| std::slice::from_raw_parts(start.cast(), len).to_vec());
            libc::free(start.cast());
            bytes
        }
    }

    pub fn load_window(&mut self, bytes: &[u8]) -> Option<Arc<Window>> {
        // SAFETY: the stream only reads the bytes, and is closed before they go.
        unsafe {
            let file = NonNull::new(libc::fmemopen(bytes.as_ptr().cast_mut().cast(), bytes.len(), c"r".as_ptr()))?;
            let window = self.getwin(file.as_ptr());
            libc::fclose(file.as_ptr());
            owned_window(window, None)
        }
    }

    pub fn panel(&mut self, window: Arc<Window>) -> Option<Panel> {
        let address = self.new_panel(&window);
        (address != 0).then(|| Panel { address, window: window.into() })
    }

    pub fn change_window(&mut self, panel: &Panel, window: Arc<Window>) -> i32 {
        let status = self.replace_panel(panel, &window);
        if status != ERR {
            *panel.window.lock() = window;
        }
        status
    }
}
