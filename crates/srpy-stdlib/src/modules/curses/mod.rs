//! `_curses` and `_curses_panel`

mod arguments;
mod colors;
mod constants;
mod drawing;
mod input;
mod panel;
mod screen;
mod terminfo;
mod window;

use srpy_runtime::core::types::module::Module;
use srpy_runtime::prelude::*;
use srpy_runtime::struct_sequence;

pub(crate) use self::panel::Panels;
use crate::ffi::curses::{self, Curses, Description, ERR, Stage};

struct CursesError;

/// A function of the curses library has failed.
#[class(name = "error", module = "_curses", base = exc::OrdinaryException, subclassable, shares_payload)]
impl CursesError {}

fn failure(message: impl std::fmt::Display) -> PyErr {
    PyErr::with_message(CursesError::class(), format_args!("{message}"))
}

/// Runs `work` with the library, once the terminal has been set up as far as `stage`.
fn with<R>(vm: &mut Vm, stage: Stage, work: impl FnOnce(&mut Curses) -> R) -> PyResult<R> {
    let outcome = vm.blocking(|| {
        let mut curses = curses::lock()?;
        Ok::<_, String>(if curses.stage >= stage { Ok(work(&mut curses)) } else { Err(curses.stage) })
    });
    outcome.map_err(|message| error!(ImportError, "{message}"))?.map_err(|reached| match (stage, reached) {
        (Stage::Terminal, _) => failure("must call setupterm() first"),
        (_, Stage::Screen) => failure("must call start_color() first"),
        _ => failure("must call initscr() first"),
    })
}

fn check(function: &str, status: i32) -> PyResult<()> {
    if status == ERR { Err(failure(format_args!("{function}() returned ERR"))) } else { Ok(()) }
}

/// Runs a function that needs a screen and returns a status.
fn run(vm: &mut Vm, function: &str, work: impl FnOnce(&mut Curses) -> i32) -> PyResult<()> {
    check(function, with(vm, Stage::Screen, work)?)
}

/// Sets attributes of `_curses`, and of the package that has copied its names.
fn publish(vm: &mut Vm, values: impl IntoIterator<Item = (String, i64)>) -> PyResult<()> {
    let modules = [vm.import("_curses")?, vm.import("curses")?];
    values.into_iter().try_for_each(|(name, value)| {
        let name = Str::intern_encoded(name.as_bytes())?;
        modules.iter().try_for_each(|module| vm.set_attr(module.view(), name, int(value).view()))
    })
}

struct_sequence! {
    /// The version of ncurses.
    Version: "curses" "ncurses_version" (major, minor, patch) sealed(true)
}

pub struct CursesModule;

/// The system's ncurses. Programs use the curses package.
#[module(
    name = "_curses",
    classes(CursesError, window::Window),
    with(
        CursesModule::FORWARDED,
        CursesModule::SCREEN,
        CursesModule::COLORS,
        CursesModule::INPUT,
        CursesModule::TERMINFO
    )
)]
impl CursesModule {
    #[init]
    fn load(module: Ref<'_, Module>, vm: &mut Vm) -> PyResult<()> {
        let (version, keys) = with(vm, Stage::Loaded, |curses| {
            (curses.describe(Description::Version).unwrap_or_default(), constants::keys(curses))
        })?;
        let version = String::from_utf8_lossy(&version).into_owned();
        let parts = version.split([' ', '.']).filter_map(|part| part.parse().ok()).chain([0; 3]).take(3);
        let version = Version::build(vm, &parts.map(int).collect::<Vec<_>>())?;
        module.add(vm, "ncurses_version", version)?;
        ["version", "__version__"].into_iter().try_for_each(|name| module.add(vm, name, &b"2.2"[..]))?;
        constants::fixed().chain(keys).try_for_each(|(name, value)| {
            module.namespace.set_str(vm, Str::intern_encoded(name.as_bytes())?, int(value)).map(drop)
        })
    }
}
