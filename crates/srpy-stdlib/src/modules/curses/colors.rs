//! Colours, and their pairs.

use srpy_runtime::core::types::int::Index;
use srpy_runtime::prelude::*;

use super::constants::A_COLOR;
use super::{CursesModule, check, publish, run, with};
use crate::ffi::curses::{Curses, ERR, Number, Stage};

/// A negative number stands for the terminal's own colour, where `allows_default`.
fn color(vm: &mut Vm, number: &Index, allows_default: bool) -> PyResult<i32> {
    let count = with(vm, Stage::Colors, |curses| curses.number(Number::Colors))?;
    match number.get().saturated() {
        ..0 if allows_default => Ok(-1),
        ..0 => Err(error!(ValueError, "Color number is less than 0.")),
        number if number < count.into() => Ok(number as i32),
        _ => Err(error!(ValueError, "Color number is greater than COLORS-1 ({}).", count - 1)),
    }
}

fn component(value: &Index) -> PyResult<i32> {
    match value.get().saturated() {
        ..0 => Err(error!(ValueError, "Color component is less than 0")),
        value @ 0..=1000 => Ok(value as i32),
        _ => Err(error!(ValueError, "Color component is greater than 1000")),
    }
}

/// Runs a function of a pair. Some beyond `COLOR_PAIRS` may exist, so that is only the reason for a failure.
fn with_pair(vm: &mut Vm, function: &str, pair: &Index, work: impl FnOnce(&mut Curses, i32) -> i32) -> PyResult<()> {
    let pair = match pair.get().saturated() {
        ..0 => return Err(error!(ValueError, "Color pair is less than 0.")),
        pair => {
            i32::try_from(pair).map_err(|_| error!(ValueError, "Color pair is greater than maximum ({}).", i32::MAX))?
        }
    };
    match with(vm, Stage::Colors, |curses| (work(curses, pair), curses.number(Number::ColorPairs)))? {
        (ERR, count) if pair >= count => {
            Err(error!(ValueError, "Color pair is greater than COLOR_PAIRS-1 ({}).", count - 1))
        }
        (status, _) => check(function, status),
    }
}

#[functions(COLORS)]
impl CursesModule {
    /// Begin to use colours, and set COLORS and COLOR_PAIRS.
    fn start_color(vm: &mut Vm) -> PyResult<()> {
        run(vm, "start_color", Curses::start_color)?;
        let counts = with(vm, Stage::Screen, |curses| {
            curses.stage = Stage::Colors;
            [("COLORS", Number::Colors), ("COLOR_PAIRS", Number::ColorPairs)]
                .map(|(name, number)| (name.into(), curses.number(number).into()))
        })?;
        publish(vm, counts)
    }

    /// Return whether the terminal has colours.
    fn has_colors(vm: &mut Vm) -> PyResult<bool> {
        with(vm, Stage::Screen, Curses::has_colors)
    }

    /// Return whether the terminal's colours can be defined.
    fn can_change_color(vm: &mut Vm) -> PyResult<bool> {
        with(vm, Stage::Screen, Curses::can_change_color)
    }

    /// Return True: colours and pairs are not limited to 15 bits.
    fn has_extended_color_support() -> bool {
        true
    }

    /// Let -1 stand for the terminal's own colours.
    fn use_default_colors(vm: &mut Vm) -> PyResult<()> {
        check("use_default_colors", with(vm, Stage::Colors, Curses::use_default_colors)?)
    }

    /// Like use_default_colors(), and set pair 0.
    fn assume_default_colors(vm: &mut Vm, fg: i32, bg: i32) -> PyResult<()> {
        check("assume_default_colors", with(vm, Stage::Colors, |curses| curses.assume_default_colors(fg, bg))?)
    }

    /// Define a colour. Each component is from 0 to 1000.
    fn init_color(vm: &mut Vm, color_number: Index, r: Index, g: Index, b: Index) -> PyResult<()> {
        let (number, r, g, b) = (color(vm, &color_number, false)?, component(&r)?, component(&g)?, component(&b)?);
        run(vm, "init_extended_color", |curses| curses.init_extended_color(number, r, g, b))
    }

    /// Return the red, green and blue of a colour.
    fn color_content(vm: &mut Vm, color_number: Index) -> PyResult<(i32, i32, i32)> {
        let (number, mut r, mut g, mut b) = (color(vm, &color_number, false)?, 0, 0, 0);
        run(vm, "extended_color_content", |curses| curses.extended_color_content(number, &mut r, &mut g, &mut b))?;
        Ok((r, g, b))
    }

    /// Define a pair of a foreground and a background.
    fn init_pair(vm: &mut Vm, pair_number: Index, fg: Index, bg: Index) -> PyResult<()> {
        let (fg, bg) = (color(vm, &fg, true)?, color(vm, &bg, true)?);
        with_pair(vm, "init_extended_pair", &pair_number, |curses, pair| curses.init_extended_pair(pair, fg, bg))
    }

    /// Return the foreground and the background of a pair.
    fn pair_content(vm: &mut Vm, pair_number: Index) -> PyResult<(i32, i32)> {
        let (mut fg, mut bg) = (0, 0);
        let read = |curses: &mut Curses, pair| curses.extended_pair_content(pair, &mut fg, &mut bg);
        with_pair(vm, "extended_pair_content", &pair_number, read)?;
        Ok((fg, bg))
    }

    /// Return the attribute that draws in a pair.
    fn color_pair(vm: &mut Vm, pair_number: i32) -> PyResult<u32> {
        with(vm, Stage::Colors, |_| (pair_number as u32) << 8 & A_COLOR)
    }

    /// Return the pair in some attributes.
    fn pair_number(vm: &mut Vm, attr: i64) -> PyResult<u32> {
        with(vm, Stage::Colors, |_| (attr as u32 & A_COLOR) >> 8)
    }
}
