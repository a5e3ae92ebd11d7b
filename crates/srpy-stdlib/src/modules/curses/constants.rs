//! The constants of version 6 of ncurses's interface.

use crate::ffi::curses::{Curses, Description};

pub(super) const A_COLOR: u32 = 0xFF00;
pub(super) const KEY_MIN: i32 = 257;
const KEY_MAX: i32 = 511;

/// From bit 16 on.
const ATTRIBUTES: &str = "STANDOUT UNDERLINE REVERSE BLINK DIM BOLD ALTCHARSET INVIS PROTECT HORIZONTAL LEFT LOW RIGHT \
    TOP VERTICAL ITALIC";
const COLORS: &str = "BLACK RED GREEN YELLOW BLUE MAGENTA CYAN WHITE";
/// Each of five buttons has a bit for each.
const MOUSE_EVENTS: &str = "RELEASED PRESSED CLICKED DOUBLE_CLICKED TRIPLE_CLICKED";
/// After the bits of the buttons.
const MOUSE_FLAGS: &str = "BUTTON_CTRL BUTTON_SHIFT BUTTON_ALT REPORT_MOUSE_POSITION";
/// The VT100's code for a character, and then its names.
const ALTERNATE_CHARACTERS: &str = "l:ULCORNER:BSSB m:LLCORNER:SSBB k:URCORNER:BBSS j:LRCORNER:SBBS t:LTEE:SSSB \
    u:RTEE:SBSS v:BTEE:SSBS w:TTEE:BSSS q:HLINE:BSBS x:VLINE:SBSB n:PLUS:SSSS o:S1 s:S9 `:DIAMOND a:CKBOARD f:DEGREE \
    g:PLMINUS ~:BULLET ,:LARROW +:RARROW .:DARROW -:UARROW h:BOARD i:LANTERN 0:BLOCK p:S3 r:S7 y:LEQUAL z:GEQUAL {:PI \
    |:NEQUAL }:STERLING";

pub(super) fn fixed() -> impl Iterator<Item = (String, i64)> {
    let plain = [
        ("ERR", -1),
        ("OK", 0),
        ("A_NORMAL", 0),
        ("A_CHARTEXT", 0xFF),
        ("A_COLOR", A_COLOR.into()),
        ("A_ATTRIBUTES", 0xFFFF_FF00),
        ("KEY_MIN", KEY_MIN.into()),
        ("KEY_MAX", KEY_MAX.into()),
        ("ALL_MOUSE_EVENTS", (1 << 28) - 1),
    ];
    let attributes = ATTRIBUTES.split(' ').zip(16..).map(|(name, bit)| (format!("A_{name}"), 1 << bit));
    let colors = COLORS.split(' ').map(|name| format!("COLOR_{name}")).zip(0..);
    let events = (1..=5).flat_map(|button| MOUSE_EVENTS.split(' ').map(move |event| format!("BUTTON{button}_{event}")));
    let mouse = events.chain(MOUSE_FLAGS.split(' ').map(String::from)).zip(0..).map(|(name, bit)| (name, 1 << bit));
    plain.into_iter().map(|(name, value)| (name.into(), value)).chain(attributes).chain(colors).chain(mouse)
}

pub(super) fn keys(curses: &mut Curses) -> Vec<(String, i64)> {
    let name = |key| {
        let name = String::from_utf8(curses.describe(Description::Key(key))?).ok()?;
        name.starts_with("KEY_").then(|| (name.replace(['(', ')'], ""), key.into()))
    };
    (KEY_MIN..KEY_MAX).filter_map(name).collect()
}

/// They depend on the terminal.
pub(super) fn alternate_characters(curses: &Curses) -> Vec<(String, i64)> {
    let names = |entry: &'static str| {
        let value = curses.alternate_character(entry.as_bytes()[0]).into();
        entry[2..].split(':').map(move |name| (format!("ACS_{name}"), value))
    };
    ALTERNATE_CHARACTERS.split(' ').flat_map(names).collect()
}
