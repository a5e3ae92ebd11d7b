//! `Pickler`

use std::sync::atomic::AtomicI32;
use std::sync::atomic::Ordering::Relaxed;

use srpy_runtime::core::types::int::IntRef;
use srpy_runtime::core::types::native::NativeFunction;
use srpy_runtime::prelude::*;

use super::dump::{Hooks, Memo, Options, dump};
use super::exclusive::Exclusive;
use super::pickling_error;

#[derive(Trace, Default)]
struct State {
    /// Absent before `__init__`.
    options: Option<Options>,
    memo: Memo,
}

#[derive(Object, Default)]
pub struct Pickler {
    state: Exclusive<State>,
    bin: AtomicI32,
    fast: AtomicI32,
}

impl Pickler {
    fn hold<R>(&self, vm: &mut Vm, work: impl FnOnce(&mut Vm, &mut State) -> PyResult<R>) -> PyResult<R> {
        self.state.hold(vm, "Pickler", work)
    }
}

/// A method of `object`, unless it is the native one, which is not worth calling.
fn overridden(vm: &mut Vm, object: ValueRef<'_>, name: Ref<'_, Str>) -> PyResult<Option<Value>> {
    let method = vm.get_attr(object, name)?;
    let is_native = method.view().downcast::<NativeFunction>().is_some_and(|native| {
        *name == *native.def.name && native.receiver.as_ref().is_some_and(|receiver| receiver.view().is(object))
    });
    Ok((!is_native).then_some(method))
}

fn set_number(number: &AtomicI32, value: Option<i32>) -> PyResult<()> {
    number.store(value.ok_or_else(|| error!(TypeError, "can't delete numeric/char attribute"))?, Relaxed);
    Ok(())
}

/// Writes pickles to a binary file.
///
/// protocol is from 0 to 5, and a negative one means the highest. Below 3, fix_imports writes names as Python 2 has
/// them. With 5, buffer_callback is given each PickleBuffer, and keeps it out of the pickle by returning a false value.
#[class(name = "Pickler", module = "_pickle", subclassable, dict)]
impl Pickler {
    #[new]
    fn new(class: Ref<'_, Type>, vm: &mut Vm, _for_init: Args<'_>) -> PyResult<Owned<Pickler>> {
        Pickler::default().into_instance_of(vm, class)
    }

    fn __init__(
        &self,
        vm: &mut Vm,
        #[named] file: ValueRef<'_>,
        #[named]
        #[or_none]
        protocol: Option<i64>,
        #[named]
        #[default(true)]
        fix_imports: bool,
        #[named]
        #[or_none]
        buffer_callback: Option<ValueRef<'_>>,
    ) -> PyResult<()> {
        self.hold(vm, |vm, state| {
            let options = Options::new(vm, Some(file), protocol, fix_imports, buffer_callback)?;
            self.bin.store(options.is_binary.into(), Relaxed);
            self.fast.store(0, Relaxed);
            *state = State { options: Some(options), memo: Memo::default() };
            Ok(())
        })
    }

    /// Write the pickle of an object to the file.
    fn dump(this: Ref<'_, Pickler>, vm: &mut Vm, obj: ValueRef<'_>) -> PyResult<()> {
        this.hold(vm, |vm, State { options, memo }| {
            let options = options.as_mut().ok_or_else(|| {
                pickling_error(format_args!("Pickler.__init__() was not called by {}.__init__()", this.type_name()))
            })?;
            options.is_binary = this.bin() != 0;
            let hooks = Hooks {
                persistent_id: overridden(vm, this.any(), name!("persistent_id"))?,
                reducer_override: vm.find_attr(this.any(), name!("reducer_override"))?,
                dispatch_table: vm.find_attr(this.any(), name!("dispatch_table"))?,
                is_fast: this.fast() != 0,
            };
            dump(vm, obj, options, &hooks, memo).map(drop)
        })
    }

    /// Return None. A subclass may return an ID to write in place of the object.
    fn persistent_id(&self, _obj: ValueRef<'_>) {}

    /// Forget the objects that have been written, so that the next pickle does not refer to them.
    fn clear_memo(&self, vm: &mut Vm) -> PyResult<()> {
        self.hold(vm, |_, state| Ok(std::mem::take(&mut state.memo))).map(drop)
    }

    #[getter]
    fn bin(&self) -> i32 {
        self.bin.load(Relaxed)
    }

    #[setter]
    fn set_bin(&self, value: Option<i32>) -> PyResult<()> {
        set_number(&self.bin, value)
    }

    /// If true, nothing is memoized, so shared objects are written twice and cycles are refused.
    #[getter]
    fn fast(&self) -> i32 {
        self.fast.load(Relaxed)
    }

    #[setter]
    fn set_fast(&self, value: Option<i32>) -> PyResult<()> {
        set_number(&self.fast, value)
    }

    #[getter]
    fn memo(this: Ref<'_, Pickler>) -> Owned<MemoProxy> {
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
                    "'memo' attribute must be a PicklerMemoProxy object or dict, not {found}"
                ));
            }
        };
        let mut memo = Memo::default();
        for (_, entry) in entries.to_pairs(vm) {
            let Some(&[index, object]) = entry.view().downcast::<Tuple>().map(|entry| entry.payload().as_slice())
            else {
                return Err(error!(TypeError, "'memo' values must be 2-item tuples"));
            };
            IntRef::of(index).ok_or_else(|| error!(TypeError, "an integer is required"))?;
            memo.insert(object, vm.to_integer(index, "size_t")?)?;
        }
        self.hold(vm, |_, state| Ok(std::mem::replace(&mut state.memo, memo))).map(drop)
    }
}

#[derive(Object)]
struct MemoProxy(Owned<Pickler>);

/// The memo of a Pickler.
#[class(name = "PicklerMemoProxy", module = "_pickle", unhashable)]
impl MemoProxy {
    /// Forget all the objects.
    fn clear(&self, vm: &mut Vm) -> PyResult<()> {
        self.0.clear_memo(vm)
    }

    /// Return a dict from the id of each object to its index and itself.
    fn copy(&self, vm: &mut Vm) -> PyResult<Owned<Dict>> {
        self.0.hold(vm, |vm, state| {
            let dict = Dict::new();
            for (index, object) in state.memo.entries() {
                dict.set(vm, object.id().into_value()?.view(), (index, object).into_value()?)?;
            }
            Ok(dict)
        })
    }

    /// Tell pickle to make a dict of it.
    fn __reduce__(&self, vm: &mut Vm) -> PyResult {
        (Dict::class(), (self.copy(vm),)).into_value()
    }
}
