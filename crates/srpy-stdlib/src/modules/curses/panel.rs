//! `_curses_panel`

use srpy_runtime::core::types::module::Module;
use srpy_runtime::prelude::*;
use stackref::Weak;

use super::window::Window;
use super::with;
use crate::ffi::curses::{self, Curses, ERR, Stage};

struct PanelError;

/// A function of the panel library has failed.
#[class(name = "error", module = "_curses_panel", base = exc::OrdinaryException, subclassable, shares_payload)]
impl PanelError {}

fn failure(message: impl std::fmt::Display) -> PyErr {
    PyErr::with_message(PanelError::class(), format_args!("{message}"))
}

/// The panels, by the addresses that the library knows them by.
#[derive(Object, Default)]
struct Known(Guarded<Vec<(usize, Weak<Panel>)>>);

fn find(vm: &mut Vm, locate: impl FnOnce(&mut Curses) -> usize) -> PyResult<Option<Owned<Panel>>> {
    let address = with(vm, Stage::Screen, locate)?;
    Ok(vm.interpreter_state::<Known>().0.with(vm, |known, thread| {
        known.iter().filter(|entry| entry.0 == address).find_map(|entry| entry.1.upgrade(thread))
    }))
}

#[derive(Object)]
struct Panel {
    native: Leaf<curses::Panel>,
    window: Field<Window>,
    user_object: Field,
}

impl Panel {
    fn run(&self, vm: &mut Vm, function: &str, work: impl FnOnce(&mut Curses, &curses::Panel) -> i32) -> PyResult<()> {
        match with(vm, Stage::Screen, |curses| work(curses, &self.native))? {
            ERR => Err(failure(format_args!("{function}() returned ERR"))),
            _ => Ok(()),
        }
    }
}

/// A window with a place in the stack of those that overlap.
#[class(name = "panel", module = "_curses_panel")]
impl Panel {
    /// Return the next panel up, or None.
    fn above(&self, vm: &mut Vm) -> PyResult<Option<Owned<Panel>>> {
        find(vm, |curses| curses.panel_above(Some(&self.native)))
    }

    /// Return the next panel down, or None.
    fn below(&self, vm: &mut Vm) -> PyResult<Option<Owned<Panel>>> {
        find(vm, |curses| curses.panel_below(Some(&self.native)))
    }

    /// Put it at the top.
    fn top(&self, vm: &mut Vm) -> PyResult<()> {
        self.run(vm, "top", Curses::top_panel)
    }

    /// Put it at the bottom.
    fn bottom(&self, vm: &mut Vm) -> PyResult<()> {
        self.run(vm, "bottom", Curses::bottom_panel)
    }

    /// Take it off the stack.
    fn hide(&self, vm: &mut Vm) -> PyResult<()> {
        self.run(vm, "hide", Curses::hide_panel)
    }

    /// Put it back on the stack.
    fn show(&self, vm: &mut Vm) -> PyResult<()> {
        self.run(vm, "show", Curses::show_panel)
    }

    /// Return whether it is off the stack.
    fn hidden(&self, vm: &mut Vm) -> PyResult<bool> {
        with(vm, Stage::Screen, |curses| curses.panel_hidden(&self.native) != 0)
    }

    /// Move it on the screen.
    #[name = "move"]
    fn move_to(&self, vm: &mut Vm, y: i32, x: i32) -> PyResult<()> {
        self.run(vm, "move", |curses, panel| curses.move_panel(panel, y, x))
    }

    /// Return its window.
    fn window(&self, vm: &Vm) -> Option<Owned<Window>> {
        self.window.load(vm)
    }

    /// Give it another window.
    fn replace(&self, vm: &mut Vm, win: Ref<'_, Window>) -> PyResult<()> {
        let native = win.native.0.clone();
        self.run(vm, "replace_panel", |curses, panel| curses.change_window(panel, native))?;
        self.window.set(vm, win.own());
        Ok(())
    }

    /// Keep an object with it.
    #[name = "set_userptr"]
    fn keep(&self, vm: &mut Vm, obj: ValueRef<'_>) {
        self.user_object.set(vm, obj.own());
    }

    /// Return the object that set_userptr() was given.
    fn userptr(&self, vm: &Vm) -> PyResult {
        self.user_object.load(vm).ok_or_else(|| failure("no userptr set"))
    }
}

pub struct Panels;

/// Windows that overlap. Programs use curses.panel.
#[module(name = "_curses_panel", classes(PanelError, Panel))]
impl Panels {
    #[init]
    fn load(module: Ref<'_, Module>, vm: &mut Vm) -> PyResult<()> {
        with(vm, Stage::Loaded, Curses::load_panels)?.map_err(|message| error!(ImportError, "{message}"))?;
        ["version", "__version__"].into_iter().try_for_each(|name| module.add(vm, name, "1.0"))
    }

    /// Return a new panel for a window, at the top. It is on the stack for as long as it lives.
    fn new_panel(vm: &mut Vm, win: Ref<'_, Window>) -> PyResult<Owned<Panel>> {
        let window = win.native.0.clone();
        let native = with(vm, Stage::Screen, |curses| curses.panel(window))?;
        let native = Leaf(native.ok_or_else(|| failure("curses function returned NULL"))?);
        let panel = Panel { native, window: Field::new(win.own()), user_object: Field::default() }.into_object();
        vm.interpreter_state::<Known>().0.with(vm, |known, thread| {
            known.retain(|entry| !entry.1.is_cleared());
            known.extend(Weak::new(thread, panel.view()).map(|weak| (panel.native.address, weak)));
        });
        Ok(panel)
    }

    /// Return the panel at the top, or None.
    fn top_panel(vm: &mut Vm) -> PyResult<Option<Owned<Panel>>> {
        find(vm, |curses| curses.panel_below(None))
    }

    /// Return the panel at the bottom, or None.
    fn bottom_panel(vm: &mut Vm) -> PyResult<Option<Owned<Panel>>> {
        find(vm, |curses| curses.panel_above(None))
    }

    /// Draw the stack on the virtual screen, for doupdate().
    fn update_panels(vm: &mut Vm) -> PyResult<()> {
        with(vm, Stage::Screen, Curses::update_panels)
    }
}
