//! What the threads of one Python program share.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, AtomicU8, AtomicU32};

use stackref::Weak;

use crate::core::object::native::ModuleDef;
use crate::prelude::*;

const DEFAULT_RECURSION_LIMIT: u32 = 1000;

/// It is a heap object, and local until a second thread is handed it.
#[derive(Object)]
pub struct InterpreterState {
    /// `sys.modules`
    pub modules: Owned<Dict>,
    /// The namespace of `builtins`.
    pub builtins: Owned<Dict>,
    /// The namespace of `sys`.
    pub sys: Owned<Dict>,
    pub native_modules: &'static [ModuleDef],
    pub(crate) recursion_limit: AtomicU32,
    /// The level that `-O` asks of the compiler.
    pub optimize: AtomicU8,
    /// `-X no_debug_ranges`
    pub hides_columns: AtomicBool,
    /// The classes made here that derive directly from built-in ones, which belong to every interpreter.
    pub(crate) root_classes: Guarded<Vec<Weak<Type>>>,
    pub(crate) contention: Leaf<crate::core::state::contention::Profile>,
    pub(crate) monitors: super::monitoring::Monitors,
    pub(crate) inbox: crate::core::state::interpreter_registry::Inbox,
    /// Takes a safepoint at which a collection of this generation is due, and tells the program of it.
    pub collecting_safepoint: OnceLock<fn(&mut Vm, stackref::Generation)>,
    /// [`Vm::snapshot`], for the containers of the library.
    pub library_snapshot: OnceLock<Snapshot>,
    state: Guarded<Vec<Value>>,
}

type Snapshot = fn(&mut Vm, ValueRef<'_>) -> Option<PyResult<Vec<Value>>>;

impl InterpreterState {
    pub fn new(native_modules: &'static [ModuleDef]) -> Owned<InterpreterState> {
        Owned::new(InterpreterState {
            modules: Dict::new(),
            builtins: Dict::new(),
            sys: Dict::new(),
            native_modules,
            recursion_limit: DEFAULT_RECURSION_LIMIT.into(),
            optimize: 0.into(),
            hides_columns: false.into(),
            root_classes: Guarded::default(),
            contention: Leaf::default(),
            monitors: Default::default(),
            inbox: Default::default(),
            collecting_safepoint: OnceLock::new(),
            library_snapshot: OnceLock::new(),
            state: Guarded::default(),
        })
    }
}

impl Vm {
    /// This interpreter's one `T`, where a native module keeps what is not per thread.
    pub fn interpreter_state<T: Object + Default>(&mut self) -> Owned<T> {
        self.interpreter().state.with(self, |state, _| find_or_add(state))
    }

    pub fn clear_interpreter_state(&mut self) {
        drop(self.interpreter().state.with(self, |state, _| std::mem::take(state)));
    }

    /// This thread's one `T`. It is dropped when the thread ends.
    pub fn thread_state<T: Object + Default>(&mut self) -> Owned<T> {
        find_or_add(&mut self.state)
    }
}

fn find_or_add<T: Object + Default>(state: &mut Vec<Value>) -> Owned<T> {
    state.iter().find_map(|value| value.view().downcast().map(Ref::own)).unwrap_or_else(|| {
        let new = Owned::new(T::default());
        state.push(new.clone().into_any());
        new
    })
}
