//! `attrgetter`, `itemgetter` and `methodcaller`.

use srpy_runtime::prelude::*;

/// The arguments of a getter's constructor.
fn operands(class: &str, args: Args<'_>) -> PyResult<Owned<Tuple>> {
    match args.values {
        _ if args.names.is_some() => Err(error!(TypeError, "{class}() takes no keyword arguments")),
        [] => Err(error!(TypeError, "{class} expected 1 argument, got 0")),
        operands => Tuple::from_slice(operands),
    }
}

/// What `get` gives for the only one of `wanted`, or a tuple of what it gives for each.
#[inline(always)]
fn one_or_all<T>(wanted: &[T], mut get: impl FnMut(&T) -> PyResult) -> PyResult {
    match wanted {
        [only] => get(only),
        [first, second] => (get(first)?, get(second)?).into_value(),
        _ => Tuple::new(wanted.iter().map(get).collect::<PyResult<Vec<_>>>()?).into_value(),
    }
}

fn describe(vm: &mut Vm, this: ValueRef<'_>, args: Args<'_>) -> PyResult<Owned<Str>> {
    let class = this.type_name();
    vm.repr_once(this, &format!("{class}(...)"), |vm| {
        let mut close = String::new();
        for (name, value) in args.keywords().iter() {
            close += &format!(", {}={}", *name, *vm.repr(value)?);
        }
        vm.repr_items(&format!("{class}("), args.positional(), &(close + ")"))
    })
}

/// An interned name is found in the attribute cache.
fn as_name(text: &[u8]) -> PyResult<Owned<Str>> {
    Str::intern_if_cheap(text)
}

#[derive(Object)]
pub struct ItemGetter(Owned<Tuple>);

/// A callable that returns obj[item], or a tuple of several items.
#[class(name = "itemgetter", module = "operator")]
impl ItemGetter {
    #[parameters = "item, /, *items"]
    #[new]
    fn new(_class: ValueRef<'_>, args: Args<'_>) -> PyResult<Owned<ItemGetter>> {
        Ok(ItemGetter(operands("itemgetter", args)?).into_object())
    }

    fn __call__(&self, vm: &mut Vm, obj: ValueRef<'_>) -> PyResult {
        one_or_all(self.0.as_slice(), |&key| vm.get_item(obj, key))
    }

    fn __repr__(this: Ref<'_, ItemGetter>, vm: &mut Vm) -> PyResult<Owned<Str>> {
        describe(vm, this.any(), Args::new(this.0.as_slice()))
    }

    fn __reduce__(&self) -> PyResult {
        (Self::class(), self.0.view()).into_value()
    }

    #[getter]
    fn __text_signature__(&self) -> &'static str {
        "(obj, /)"
    }
}

#[derive(Object)]
pub struct AttrGetter {
    operands: Owned<Tuple>,
    /// Each operand, split at its dots.
    paths: Vec<Vec<Owned<Str>>>,
}

/// A callable that returns an attribute of obj, or a tuple of several. A name may have dots.
#[class(name = "attrgetter", module = "operator")]
impl AttrGetter {
    #[parameters = "attr, /, *attrs"]
    #[new]
    fn new(_class: ValueRef<'_>, args: Args<'_>) -> PyResult<Owned<AttrGetter>> {
        let operands = operands("attrgetter", args)?;
        let path = |operand: ValueRef<'_>| match operand.downcast::<Str>() {
            Some(dotted) => dotted.as_bytes().split(|&byte| byte == b'.').map(as_name).collect(),
            None => Err(error!(TypeError, "attribute name must be a string")),
        };
        let paths = operands.iter().map(path).collect::<PyResult<_>>()?;
        Ok(AttrGetter { operands, paths }.into_object())
    }

    fn __call__(&self, vm: &mut Vm, obj: ValueRef<'_>) -> PyResult {
        one_or_all(&self.paths, |path| {
            path.iter().try_fold(obj.own(), |owner, name| vm.get_attr(owner.view(), name.view()))
        })
    }

    fn __repr__(this: Ref<'_, AttrGetter>, vm: &mut Vm) -> PyResult<Owned<Str>> {
        describe(vm, this.any(), Args::new(this.operands.as_slice()))
    }

    fn __reduce__(&self) -> PyResult {
        (Self::class(), self.operands.view()).into_value()
    }

    #[getter]
    fn __text_signature__(&self) -> &'static str {
        "(obj, /)"
    }
}

#[derive(Object)]
pub struct MethodCaller {
    name: Owned<Str>,
    /// The name, the positional arguments and the values of the keywords.
    values: Owned<Tuple>,
    keywords: Option<Owned<Tuple>>,
}

impl MethodCaller {
    fn args_from(&self, start: usize) -> Args<'_> {
        Args::with_keywords(&self.values.as_slice()[start..], self.keywords.as_ref().map(Owned::view))
    }
}

/// A callable that returns obj.name(*args, **kwargs).
#[class(name = "methodcaller", module = "operator")]
impl MethodCaller {
    #[parameters = "name, /, *args, **kwargs"]
    #[new]
    fn new(_class: ValueRef<'_>, args: Args<'_>) -> PyResult<Owned<MethodCaller>> {
        let name = args.positional().first();
        let name =
            name.ok_or_else(|| error!(TypeError, "methodcaller needs at least one argument, the method name"))?;
        let name = name.downcast::<Str>().ok_or_else(|| error!(TypeError, "method name must be a string"))?;
        let (values, keywords) = (Tuple::from_slice(args.values)?, args.names.map(Ref::own));
        Ok(MethodCaller { name: as_name(name.as_bytes())?, values, keywords }.into_object())
    }

    fn __call__(&self, vm: &mut Vm, obj: ValueRef<'_>) -> PyResult {
        let method = vm.get_attr(obj, self.name.view())?;
        vm.call_with(method.view(), self.args_from(1))
    }

    fn __repr__(this: Ref<'_, MethodCaller>, vm: &mut Vm) -> PyResult<Owned<Str>> {
        describe(vm, this.any(), this.args_from(0))
    }

    fn __reduce__(&self, vm: &mut Vm) -> PyResult {
        if self.keywords.is_none() {
            return (Self::class(), self.values.view()).into_value();
        }
        let (partial, args) = (vm.import_attr("functools", name!("partial"))?, self.args_from(1));
        let keywords = args.keywords().to_dict(vm)?;
        let constructor =
            vm.call_with_dict(partial.view(), &[Self::class().any(), self.name.any()], Some(&keywords))?;
        (constructor, Tuple::from_slice(args.positional())).into_value()
    }

    #[getter]
    fn __text_signature__(&self) -> &'static str {
        "(obj, /)"
    }
}
