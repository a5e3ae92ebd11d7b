//! `Unpickler`

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU8};

use srpy_runtime::core::types::int::IntRef;
use srpy_runtime::prelude::*;

use super::exclusive::Exclusive;
use super::load::{File, Input, Memo, Options, load, no_persistent_load};
use super::{names, unpickling_error};

#[derive(Trace, Default)]
struct State {
    /// Absent before `__init__`.
    file: Option<File>,
    encoding: String,
    errors: String,
    /// An iterator.
    buffers: Option<Value>,
    memo: Memo,
}

#[derive(Object, Default)]
pub struct Unpickler {
    state: Exclusive<State>,
    // `find_class` needs these while the state is away.
    pub protocol: AtomicU8,
    fix_imports: AtomicBool,
}

impl Unpickler {
    fn hold<R>(&self, vm: &mut Vm, work: impl FnOnce(&mut Vm, &mut State) -> PyResult<R>) -> PyResult<R> {
        self.state.hold(vm, "Unpickler", work)
    }

    fn replace_memo(&self, vm: &mut Vm, memo: Memo) -> PyResult<()> {
        self.hold(vm, |_, state| Ok(std::mem::replace(&mut state.memo, memo))).map(drop)
    }
}

/// Reads pickles of any protocol from a binary file. Do not load data that you do not trust.
///
/// For Python 2's pickles, fix_imports translates names, and encoding and errors say how to decode strings: 'bytes'
/// leaves them as they are. buffers is an iterable of the buffers that were kept out of the pickle.
#[class(name = "Unpickler", module = "_pickle", subclassable, dict)]
impl Unpickler {
    #[new]
    fn new(class: Ref<'_, Type>, vm: &mut Vm, _for_init: Args<'_>) -> PyResult<Owned<Unpickler>> {
        Unpickler::default().into_instance_of(vm, class)
    }

    fn __init__(
        &self,
        vm: &mut Vm,
        #[named] file: ValueRef<'_>,
        #[keyword]
        #[default(true)]
        fix_imports: bool,
        #[keyword]
        #[default("ASCII")]
        encoding: &str,
        #[keyword]
        #[default("strict")]
        errors: &str,
        #[keyword]
        #[or_none]
        buffers: Option<ValueRef<'_>>,
    ) -> PyResult<()> {
        self.hold(vm, |vm, state| {
            let (file, buffers) = (Some(File::new(vm, file)?), buffers.map(|buffers| vm.iter(buffers)).transpose()?);
            *state = State { file, encoding: encoding.into(), errors: errors.into(), buffers, memo: Memo::default() };
            self.protocol.store(0, Relaxed);
            self.fix_imports.store(fix_imports, Relaxed);
            Ok(())
        })
    }

    /// Read one pickle from the file, and return its object.
    fn load(this: Ref<'_, Unpickler>, vm: &mut Vm) -> PyResult {
        this.hold(vm, |vm, State { file, encoding, errors, buffers, memo }| {
            let file = file.as_ref().ok_or_else(|| {
                unpickling_error(format_args!("Unpickler.__init__() was not called by {}.__init__()", this.type_name()))
            })?;
            let (fix_imports, buffers) = (this.fix_imports.load(Relaxed), buffers.as_ref().map(Owned::view));
            this.protocol.store(0, Relaxed);
            load(vm, Input::from_file(file), Options { fix_imports, encoding, errors, buffers }, Some(this), memo)
        })
    }

    /// Import a module and return an object of it. A subclass may restrict what a pickle can ask for.
    fn find_class(&self, vm: &mut Vm, module_name: ValueRef<'_>, global_name: ValueRef<'_>) -> PyResult {
        names::find_class(vm, [module_name, global_name], self.protocol.load(Relaxed), self.fix_imports.load(Relaxed))
    }

    /// Raise UnpicklingError. A subclass may return the object that has a persistent ID.
    fn persistent_load(&self, _pid: ValueRef<'_>) -> PyResult {
        Err(no_persistent_load())
    }

    #[getter]
    fn memo(this: Ref<'_, Unpickler>) -> Owned<MemoProxy> {
        MemoProxy(this.own()).into_object()
    }

    #[setter]
    fn set_memo(&self, vm: &mut Vm, value: Option<ValueRef<'_>>) -> PyResult<()> {
        let value = value.ok_or_else(|| error!(TypeError, "attribute deletion is not supported"))?;
        let entries = match (value.downcast::<MemoProxy>(), value.downcast::<Dict>()) {
            (Some(proxy), _) => proxy.copy(vm)?,
            (_, Some(dict)) => dict.own(),
            _ => {
                let found = value.type_name();
                return Err(error!(
                    TypeError,
                    "'memo' attribute must be an UnpicklerMemoProxy object or dict, not {found}"
                ));
            }
        };
        let mut memo = Memo::default();
        for (index, object) in entries.to_pairs(vm) {
            IntRef::of(index.view()).ok_or_else(|| error!(TypeError, "memo key must be integers"))?;
            let index = usize::try_from(vm.to_integer::<isize>(index.view(), "ssize_t")?);
            memo.put(vm, index.map_err(|_| error!(ValueError, "memo key must be positive integers."))?, object)?;
        }
        self.replace_memo(vm, memo)
    }
}

#[derive(Object)]
struct MemoProxy(Owned<Unpickler>);

/// The memo of an Unpickler.
#[class(name = "UnpicklerMemoProxy", module = "_pickle", unhashable)]
impl MemoProxy {
    /// Forget all the objects.
    fn clear(&self, vm: &mut Vm) -> PyResult<()> {
        self.0.replace_memo(vm, Memo::default())
    }

    /// Return a dict from each index to its object.
    fn copy(&self, vm: &mut Vm) -> PyResult<Owned<Dict>> {
        self.0.hold(vm, |vm, state| state.memo.to_dict(vm))
    }

    /// Tell pickle to make a dict of it.
    fn __reduce__(&self, vm: &mut Vm) -> PyResult {
        (Dict::class(), (self.copy(vm),)).into_value()
    }
}
