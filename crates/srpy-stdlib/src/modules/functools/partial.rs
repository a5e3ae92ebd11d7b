//! `partial` and `Placeholder`.

use std::sync::OnceLock;

use smallvec::SmallVec;
use srpy_runtime::core::object::class::instance;
use srpy_runtime::core::types::function::BoundMethod;
use srpy_runtime::core::types::generic_alias::GenericAlias;
use srpy_runtime::core::types::str::StrBuilder;
use srpy_runtime::prelude::*;
use stackref::Immortal;

#[derive(Object)]
pub struct Placeholder;

impl Placeholder {
    pub(super) fn get() -> ValueRef<'static> {
        static OBJECT: OnceLock<Immortal<Placeholder>> = OnceLock::new();
        OBJECT.get_or_init(|| Immortal::freeze(Placeholder.into_object())).any()
    }
}

/// The class of Placeholder, which keeps a place among the arguments of a partial for one that comes later.
#[class(name = "_PlaceholderType", module = "functools")]
impl Placeholder {
    #[new]
    fn new(_class: ValueRef<'_>, args: Args<'_>) -> PyResult<ValueRef<'static>> {
        if args.values.is_empty() {
            Ok(Placeholder::get())
        } else {
            Err(error!(TypeError, "PlaceholderType takes no arguments"))
        }
    }

    #[name = "__repr__"]
    #[name = "__reduce__"]
    fn name(&self) -> &'static str {
        "Placeholder"
    }
}

fn is_placeholder(value: ValueRef<'_>) -> bool {
    value.downcast::<Placeholder>().is_some()
}

fn refuse_trailing_placeholder(args: &[ValueRef<'_>]) -> PyResult<()> {
    match args.last() {
        Some(&last) if is_placeholder(last) => Err(error!(TypeError, "trailing Placeholders are not allowed")),
        _ => Ok(()),
    }
}

/// The `stored` arguments with `later` ones in the place of placeholders, and then the rest of those.
fn fill_in<'a>(stored: &[ValueRef<'a>], later: &[ValueRef<'a>]) -> SmallVec<[ValueRef<'a>; 8]> {
    let mut later = later.iter().copied();
    let mut all: SmallVec<_> =
        stored.iter().map(|&value| if is_placeholder(value) { later.next().unwrap_or(value) } else { value }).collect();
    all.extend(later);
    all
}

/// What `__setstate__` replaces in one step.
#[derive(Object)]
struct Binding {
    function: Value,
    args: Owned<Tuple>,
    keywords: Owned<Dict>,
    placeholders: usize,
}

impl Binding {
    fn new(function: ValueRef<'_>, args: Owned<Tuple>, keywords: Owned<Dict>) -> Owned<Binding> {
        let placeholders = args.iter().filter(|&value| is_placeholder(value)).count();
        Owned::new(Binding { function: function.own(), args, keywords, placeholders })
    }
}

#[derive(Object)]
pub struct Partial(Field<Binding>);

impl Partial {
    fn binding(&self, thread: &Thread) -> Owned<Binding> {
        self.0.load(thread).expect("a partial is made with a binding, and never loses it")
    }
}

/// The attributes of `object`, if it has any.
fn attributes(vm: &mut Vm, object: ValueRef<'_>) -> PyResult<Option<Owned<Dict>>> {
    Ok(Some(instance::dict(vm, object)?).filter(|dict| dict.len(vm) != 0))
}

/// A callable that calls func with these arguments, followed by its own.
#[class(name = "partial", module = "functools", subclassable, dict, weakref, with(GenericAlias::SUBSCRIPTABLE))]
impl Partial {
    #[parameters = "func, /, *args, **keywords"]
    #[new]
    fn new(
        class: Ref<'_, Type>,
        vm: &mut Vm,
        args: &[ValueRef<'_>],
        keywords: Keywords<'_>,
    ) -> PyResult<Owned<Partial>> {
        let (&function, args) =
            args.split_first().ok_or_else(|| error!(TypeError, "type 'partial' takes at least one argument"))?;
        if !vm.is_callable(function) {
            return Err(error!(TypeError, "the first argument must be callable"));
        }
        refuse_trailing_placeholder(args)?;
        if keywords.iter().any(|(_, value)| is_placeholder(value)) {
            return Err(error!(TypeError, "Placeholder cannot be passed as a keyword argument"));
        }
        let inner = function
            .downcast::<Partial>()
            .filter(|inner| vm.inherits(&inner.class(), Partial::class(), name!("__call__")));
        let binding = match inner {
            Some(inner) if attributes(vm, function)?.is_none() => {
                let inner = inner.binding(vm);
                let all_keywords = inner.keywords.copy(vm)?;
                all_keywords.update(vm, None, keywords)?;
                Binding::new(
                    inner.function.view(),
                    Tuple::from_slice(&fill_in(inner.args.as_slice(), args))?,
                    all_keywords,
                )
            }
            _ => Binding::new(function, Tuple::from_slice(args)?, keywords.to_dict(vm)?),
        };
        Partial(Field::new(binding)).into_instance_of(vm, class)
    }

    fn __call__(&self, vm: &mut Vm, args: Args<'_>) -> PyResult {
        let binding = self.binding(vm);
        let (function, least, given) = (binding.function.view(), binding.placeholders, args.positional().len());
        if given < least {
            return Err(error!(
                TypeError,
                "missing positional arguments in 'partial' call; expected at least {least}, got {given}"
            ));
        }
        let values = fill_in(binding.args.as_slice(), args.values);
        if binding.keywords.len(vm) == 0 {
            return vm.call_with(function, Args::with_keywords(&values, args.names));
        }
        let positional = Args::with_keywords(&values, args.names).positional();
        if args.names.is_none() {
            return vm.call_with_dict(function, positional, Some(&binding.keywords));
        }
        let keywords = binding.keywords.copy(vm)?;
        keywords.update(vm, None, args.keywords())?;
        vm.call_with_dict(function, positional, Some(&keywords))
    }

    fn __get__(this: ValueRef<'_>, instance: ValueRef<'_>, _class: Option<ValueRef<'_>>) -> Value {
        if instance.is_none() { this.own() } else { BoundMethod::bind(this, instance) }
    }

    /// The callable.
    #[field]
    fn func(&self, vm: &Vm) -> Value {
        self.binding(vm).function.clone()
    }

    /// The positional arguments that come first.
    #[field]
    fn args(&self, vm: &Vm) -> Owned<Tuple> {
        self.binding(vm).args.clone()
    }

    /// The keyword arguments, which those of a call override.
    #[field]
    fn keywords(&self, vm: &Vm) -> Owned<Dict> {
        self.binding(vm).keywords.clone()
    }

    fn __repr__(this: Ref<'_, Partial>, vm: &mut Vm) -> PyResult<Owned<Str>> {
        let (binding, class) = (this.binding(vm), this.class());
        let module = vm.get_attr(class.any(), name!("__module__"))?;
        let callee = format!("{}.{}", *vm.str(module.view())?, class.qualified_name());
        vm.repr_once(this.any(), "...", |vm| {
            let mut text = StrBuilder::default();
            text.push(&callee)?;
            text.push("(")?;
            text.push_str(&*vm.repr(binding.function.view())?)?;
            let keywords = binding.keywords.to_pairs(vm).into_iter().map(|(name, value)| (Some(name), value));
            for (name, value) in binding.args.iter().map(|value| (None, value.own())).chain(keywords) {
                text.push(", ")?;
                if let Some(name) = name {
                    text.push_str(&*vm.str(name.view())?)?;
                    text.push("=")?;
                }
                text.push_str(&*vm.repr(value.view())?)?;
            }
            text.push(")")?;
            text.finish()
        })
    }

    fn __reduce__(this: Ref<'_, Partial>, vm: &mut Vm) -> PyResult {
        let (binding, attributes) = (this.binding(vm), attributes(vm, this.any()).into_value()?);
        let state = Tuple::from_slice(&[
            binding.function.view(),
            binding.args.any(),
            binding.keywords.any(),
            attributes.view(),
        ]);
        (this.class(), (binding.function.view(),), state).into_value()
    }

    fn __setstate__(this: Ref<'_, Partial>, vm: &mut Vm, state: ValueRef<'_>) -> PyResult<()> {
        let invalid = || error!(TypeError, "invalid partial state");
        let &[function, args, keywords, attributes] =
            state.downcast::<Tuple>().ok_or_else(invalid)?.payload().as_slice()
        else {
            return Err(invalid());
        };
        let args = args.downcast::<Tuple>().filter(|_| vm.is_callable(function)).ok_or_else(invalid)?;
        let [keywords, attributes] = [keywords, attributes].map(|dict| {
            if dict.is_none() { Ok(Dict::new()) } else { dict.downcast().map(Ref::own).ok_or_else(invalid) }
        });
        let (keywords, attributes) = (keywords?, attributes?);
        refuse_trailing_placeholder(args.as_slice())?;
        let keywords = if keywords.view().slot_count() == 0 { keywords } else { keywords.copy(vm)? };
        this.0.set(vm, Binding::new(function, Tuple::exact(args)?, keywords));
        instance::set_dict(vm, this.any(), attributes);
        Ok(())
    }
}
