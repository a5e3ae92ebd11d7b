//! Exception groups.

use super::classes::{BaseExceptionGroup, OrdinaryException};
use crate::prelude::*;

const MESSAGE: usize = 1;
const EXCEPTIONS: usize = 2;
/// Empty if they were given as a list or a tuple. Another sequence could change before it is shown.
const EXCEPTIONS_REPR: usize = 3;

#[derive(Object, Default)]
struct GroupClass(Field<Type>);

/// `ExceptionGroup`. It has two bases, as no built-in class can, so each interpreter makes its own.
pub fn exception_group_class(vm: &mut Vm) -> PyResult<Owned<Type>> {
    let known = vm.interpreter_state::<GroupClass>();
    if let Some(class) = known.0.load(vm) {
        return Ok(class);
    }
    let bases = Tuple::from_slice(&[BaseExceptionGroup::class().any(), OrdinaryException::class().any()])?;
    let namespace = Dict::from_names([(name!("__module__"), name!("builtins").any().own())].into_iter())?;
    let class = Type::create(vm, Type::class(), "ExceptionGroup", bases.view(), &namespace, Args::new(&[]).keywords())?;
    Ok(known.0.get_or_set(vm, class))
}

fn members(thread: &Thread, group: Ref<'_, Exception>) -> Owned<Tuple> {
    group.slot(thread, EXCEPTIONS).and_then(Ref::downcast).map_or_else(Tuple::empty, Ref::own)
}

#[derive(Clone, Copy)]
enum Condition<'a> {
    Classes(ValueRef<'a>),
    Predicate(ValueRef<'a>),
}

impl<'a> FromValue<'a> for Condition<'a> {
    fn from_value(vm: &mut Vm, given: ValueRef<'a>, _: &crate::core::object::native::Place) -> PyResult<Self> {
        let single = [given];
        let classes = given.downcast_slotless::<Tuple>().map_or(&single[..], |classes| classes.payload().as_slice());
        match () {
            () if vm.is_callable(given) && given.downcast::<Type>().is_none() => Ok(Condition::Predicate(given)),
            () if classes.iter().all(|&class| vm.as_exception_class(class).is_some()) => Ok(Condition::Classes(given)),
            () => Err(error!(
                TypeError,
                "expected an exception type, a tuple of exception types, or a callable (other than a class)"
            )),
        }
    }
}

/// A group of `kept` that has the traceback, chain and notes of `group`, unless nothing is kept.
fn subset(vm: &mut Vm, group: Ref<'_, Exception>, kept: Vec<Value>) -> PyResult<Option<Value>> {
    if kept.is_empty() {
        return Ok(None);
    }
    let derived = vm.call_method(group.any(), name!("derive"), &[List::new(kept)?.any()])?;
    let Some(new) = derived.view().downcast::<Exception>().filter(|new| is_group(vm, *new)) else {
        return Err(error!(TypeError, "derive must return an instance of BaseExceptionGroup"));
    };
    let (traceback, context, cause) = (group.traceback.load(vm), group.context.load(vm), group.cause.load(vm));
    traceback.inspect(|traceback| new.traceback.set(vm, traceback.clone()));
    new.context.set(vm, context);
    new.set_cause(vm, cause);
    if let Some(notes) = vm.find_attr(group.any(), name!("__notes__"))?.filter(|notes| is_sequence(vm, notes.view())) {
        let notes = List::new(vm.collect(notes.view())?)?;
        vm.set_attr(new.any(), name!("__notes__"), notes.any())?;
    }
    Ok(Some(derived))
}

fn is_group(thread: &Thread, exception: Ref<'_, Exception>) -> bool {
    exception.class().is_subclass(thread, BaseExceptionGroup::class())
}

fn is_sequence(vm: &mut Vm, object: ValueRef<'_>) -> bool {
    object.downcast::<Dict>().is_none() && vm.special(object, name!("__getitem__")).is_some()
}

/// The part of `exception` that meets the condition, and the rest if that is wanted.
fn split(
    vm: &mut Vm,
    exception: ValueRef<'_>,
    condition: Condition<'_>,
    wants_rest: bool,
) -> PyResult<[Option<Value>; 2]> {
    vm.check_stack()?;
    let matches = match condition {
        Condition::Classes(classes) => vm.exception_matches(exception, classes)?,
        Condition::Predicate(test) => vm.call(test, &[exception]).and_then(|answer| vm.is_true(answer.view()))?,
    };
    let Some(group) = exception.downcast::<Exception>().filter(|&group| !matches && is_group(vm, group)) else {
        return Ok([matches, !matches && wants_rest].map(|belongs| belongs.then(|| exception.own())));
    };
    let (mut matching, mut rest) = (Vec::new(), Vec::new());
    for member in members(vm, group).iter() {
        let [part, other] = split(vm, member, condition, wants_rest)?;
        matching.extend(part);
        rest.extend(other);
    }
    Ok([subset(vm, group, matching)?, subset(vm, group, rest)?])
}

#[methods(METHODS)]
impl BaseExceptionGroup {
    #[new]
    fn new(class: Ref<'_, Type>, vm: &mut Vm, args: Args<'_>) -> PyResult {
        let &[message, given] = args.positional() else {
            let count = args.positional().len();
            return Err(error!(TypeError, "BaseExceptionGroup.__new__() takes exactly 2 arguments ({count} given)"));
        };
        if message.downcast::<Str>().is_none() {
            let given = if message.is_none() { "None".into() } else { message.type_name() };
            return Err(error!(TypeError, "BaseExceptionGroup.__new__() argument 1 must be str, not {given}"));
        }
        if !is_sequence(vm, given) {
            return Err(error!(TypeError, "second argument (exceptions) must be a sequence"));
        }
        let exceptions = Tuple::new(vm.collect(given)?)?;
        if exceptions.is_empty() {
            return Err(error!(ValueError, "second argument (exceptions) must be a non-empty sequence"));
        }
        if let Some(index) = exceptions.iter().position(|item| item.downcast::<Exception>().is_none()) {
            return Err(error!(ValueError, "Item {index} of second argument (exceptions) is not an exception"));
        }
        let ordinary = exception_group_class(vm)?;
        let is_ordinary = |class: Ref<'_, Type>| class.is_subclass(vm, OrdinaryException::class());
        let class = match exceptions.iter().map(ValueExt::class).all(is_ordinary) {
            true if class.is(BaseExceptionGroup::class()) => ordinary.view(),
            false if class.is(ordinary.view()) => {
                return Err(error!(TypeError, "Cannot nest BaseExceptions in an ExceptionGroup"));
            }
            false if is_ordinary(class) => {
                return Err(error!(TypeError, "Cannot nest BaseExceptions in '{}'", class.name()));
            }
            _ => class,
        };
        Type::check_instantiable(vm, class, BaseExceptionGroup::class())?;
        let is_plain = given.downcast::<List>().is_some() || given.downcast::<Tuple>().is_some();
        let shown = (!is_plain).then(|| vm.repr(given)).into_value()?;
        PyErr::new(class, args.positional()).with_slots(vm, &[message, exceptions.any(), shown.view()]).0.into_value()
    }

    fn __repr__(this: Ref<'_, Exception>, vm: &mut Vm) -> PyResult<Owned<Str>> {
        let (message, exceptions) = (BaseExceptionGroup::message(this, vm), members(vm, this));
        let was_list = this.arguments(vm).get(1).is_some_and(|given| given.downcast::<List>().is_some());
        let shown = match this.slot(vm, EXCEPTIONS_REPR).and_then(Ref::downcast::<Str>).map(Ref::own) {
            Some(shown) => shown,
            None if was_list => vm.repr_items("[", exceptions.as_slice(), "]")?,
            None => vm.repr(exceptions.any())?,
        };
        vm.repr_items(&format!("{}(", this.class().name()), &[message.view()], &format!(", {})", *shown))
    }

    fn __str__(this: Ref<'_, Exception>, vm: &mut Vm) -> PyResult<String> {
        let (message, count) = (BaseExceptionGroup::message(this, vm), members(vm, this).len());
        Ok(format!("{} ({count} sub-exception{})", *vm.str(message.view())?, if count > 1 { "s" } else { "" }))
    }

    /// Return a group with the same message and other exceptions.
    fn derive(this: Ref<'_, Exception>, vm: &mut Vm, excs: ValueRef<'_>) -> PyResult {
        let message = BaseExceptionGroup::message(this, vm);
        vm.call(BaseExceptionGroup::class().any(), &[message.view(), excs])
    }

    /// Return the group of the exceptions that meet a condition, and that of the others.
    fn split(this: ValueRef<'_>, vm: &mut Vm, condition: Condition<'_>) -> PyResult<(Option<Value>, Option<Value>)> {
        split(vm, this, condition, true).map(Into::into)
    }

    /// Return the group of the exceptions that meet a condition, or None.
    fn subgroup(this: ValueRef<'_>, vm: &mut Vm, condition: Condition<'_>) -> PyResult<Option<Value>> {
        split(vm, this, condition, false).map(|[matching, _]| matching)
    }

    #[field]
    fn message(this: Ref<'_, Exception>, vm: &Vm) -> Value {
        this.slot(vm, MESSAGE).map_or_else(none, Ref::own)
    }

    #[field]
    fn exceptions(this: Ref<'_, Exception>, vm: &Vm) -> Owned<Tuple> {
        members(vm, this)
    }
}
