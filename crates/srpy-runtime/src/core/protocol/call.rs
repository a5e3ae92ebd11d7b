//! Calling from Rust.

use crate::core::object::class::{TypeFlag, instance};
use crate::core::state::method_cache::{Access, Resolution};
use crate::core::types::function::{BoundMethod, Function};
use crate::core::types::native::{NativeFunction, NativeMethod};
use crate::prelude::*;

/// Owned arguments, made from `*positional` and `**keywords`.
pub struct UnpackedArgs {
    values: Vec<Value>,
    names: Option<Owned<Tuple>>,
}

impl UnpackedArgs {
    pub fn new(thread: &mut Thread, mut values: Vec<Value>, keywords: Option<&Dict>) -> PyResult<UnpackedArgs> {
        let Some(keywords) = keywords else { return Ok(UnpackedArgs { values, names: None }) };
        let names = keywords.table().edit(thread, |table| {
            let mut entries = table.entries();
            let names = (0..table.len()).map(|_| entries.next().map_or_else(none, |entry| entry.key.own()));
            values.extend(table.entries().map(|entry| entry.value.own()));
            Tuple::new(names)
        })?;
        if names.iter().any(|name| name.downcast::<Str>().is_none()) {
            return Err(error!(TypeError, "keywords must be strings"));
        }
        Ok(UnpackedArgs { values, names: Some(names).filter(|names| !names.is_empty()) })
    }

    pub fn args(&self) -> Args<'_> {
        Args::with_keywords(Owned::view_all(&self.values), self.names.as_ref().map(Owned::view))
    }
}

impl Vm {
    /// `callable(*args)`
    #[inline]
    pub fn call(&mut self, callable: ValueRef<'_>, args: &[ValueRef<'_>]) -> PyResult {
        self.call_with(callable, Args::new(args))
    }

    /// `callable(*positional, **keywords)`
    pub fn call_with_dict(
        &mut self,
        callable: ValueRef<'_>,
        positional: &[ValueRef<'_>],
        keywords: Option<&Dict>,
    ) -> PyResult {
        let unpacked = UnpackedArgs::new(self, positional.iter().map(|value| value.own()).collect(), keywords)?;
        self.call_with(callable, unpacked.args())
    }

    pub fn call_with(&mut self, callable: ValueRef<'_>, args: Args<'_>) -> PyResult {
        self.check_stack()?;
        if let Some(function) = callable.downcast::<Function>() {
            self.call_function(function, args)
        } else if let Some(native) = callable.downcast::<NativeFunction>() {
            native.call(self, args)
        } else if let Some(method) = callable.downcast::<NativeMethod>() {
            NativeMethod::call(method, self, args)
        } else if let Some(method) = callable.downcast::<BoundMethod>() {
            if method.function.view().downcast::<BoundMethod>().is_some() {
                return self.call_nested_method(method, args);
            }
            args.prepend(method.receiver.view(), |args| self.call_with(method.function.view(), args))
        } else if let Some(class) =
            callable.downcast::<Type>().filter(|class| class.class().has_type_flag(self, TypeFlag::CallsAsType))
        {
            self.instantiate(class, args)
        } else {
            match self.special(callable, name!("__call__")) {
                Some(method) => args.prepend(callable, |args| self.call_unbound_with(method.view(), args)),
                None => Err(error!(TypeError, "'{}' object is not callable", callable.type_name())),
            }
        }
    }

    /// Adding the receivers one by one would take quadratic time and memory.
    #[cold]
    fn call_nested_method(&mut self, outer: Ref<'_, BoundMethod>, args: Args<'_>) -> PyResult {
        let (mut function, mut values) = (outer.any(), Vec::new());
        while let Some(method) = function.downcast::<BoundMethod>().map(Ref::payload) {
            values.push(method.receiver.view());
            function = method.function.view();
        }
        values.reverse();
        values.extend(args.values.iter().map(|value| value.any()));
        self.call_with(function, Args::with_keywords(&values, args.names))
    }

    pub fn is_callable(&mut self, object: ValueRef<'_>) -> bool {
        self.has_special(object, name!("__call__"))
    }

    /// Calls what [`Vm::special`] found for the first argument, without making a bound method.
    #[inline]
    pub fn call_unbound(&mut self, method: ValueRef<'_>, args: &[ValueRef<'_>]) -> PyResult {
        self.call_unbound_with(method, Args::new(args))
    }

    pub fn call_unbound_with(&mut self, method: ValueRef<'_>, args: Args<'_>) -> PyResult {
        if method.downcast::<NativeMethod>().is_some() || method.downcast::<Function>().is_some() {
            return self.call_with(method, args);
        }
        let (receiver, args) = args.split_receiver("special")?;
        let bound = self.bind(method, Some(receiver), receiver.class())?;
        self.call_with(bound.view(), args)
    }

    /// `object.name` as a callable, and whether it still wants `object` as its first argument.
    pub(crate) fn get_method(&mut self, object: ValueRef<'_>, name: Ref<'_, Str>) -> PyResult<(Value, bool)> {
        match self.lookup_with_access(&object.class(), name) {
            (Some(method), resolution)
                if resolution.access == Access::Method && instance::get(self, object, name, 0).is_none() =>
            {
                Ok((method, true))
            }
            _ => Ok((self.get_attr(object, name)?, false)),
        }
    }

    /// `object.name(*args)`
    pub fn call_method(&mut self, object: ValueRef<'_>, name: Ref<'_, Str>, args: &[ValueRef<'_>]) -> PyResult {
        self.call_method_with(object, name, Args::new(args))
    }

    pub fn call_method_with(&mut self, object: ValueRef<'_>, name: Ref<'_, Str>, args: Args<'_>) -> PyResult {
        match self.get_method(object, name)? {
            (method, true) => args.prepend(object, |args| self.call_with(method.view(), args)),
            (callable, false) => self.call_with(callable.view(), args),
        }
    }

    /// `type.__call__`
    pub fn instantiate(&mut self, class: Ref<'_, Type>, args: Args<'_>) -> PyResult {
        if class.is(Type::class()) {
            match args.positional() {
                [object] if args.names.is_none() => return object.class().into_value(),
                [_] => return Err(error!(TypeError, "type() takes no keyword arguments")),
                [_, _, _] => {}
                _ => return Err(error!(TypeError, "type() takes 1 or 3 arguments")),
            }
        }
        if let ([object], None, true) = (args.values, args.names, class.is(Str::class())) {
            return self.str(*object).into_value();
        }
        let constructor = self.lookup(&class, name!("__new__")).unwrap_or_else(none);
        let constructor = match constructor.view().downcast::<NativeFunction>() {
            Some(_) => constructor,
            None => self.bind(constructor.view(), None, class)?,
        };
        let instance = args.prepend(class.any(), |args| self.call_with(constructor.view(), args))?;
        self.initialize(class, instance.view(), args)?;
        Ok(instance)
    }

    /// Calls the `__init__` of what `class.__new__` has returned, if that is an instance of the class.
    #[inline(always)]
    pub(crate) fn initialize(&mut self, class: Ref<'_, Type>, instance: ValueRef<'_>, args: Args<'_>) -> PyResult<()> {
        // `object.__init__` only checks arguments that `__new__` has accepted already.
        if instance.class().has_type_flag(self, TypeFlag::NeedsNoInit) {
            Ok(())
        } else {
            self.call_init(class, instance, args)
        }
    }

    #[inline(never)]
    fn call_init(&mut self, class: Ref<'_, Type>, instance: ValueRef<'_>, args: Args<'_>) -> PyResult<()> {
        let (actual, name) = (instance.class(), name!("__init__"));
        if !actual.is_subclass(self, class) {
            return Ok(());
        }
        let result = args.prepend(instance, |args| match self.resolve(&actual, name) {
            Resolution { access: Access::Method, native: Some(call), .. } => call(self, args.values, args.names),
            _ => self.special(instance, name).map_or(Ok(none()), |method| self.call_unbound_with(method.view(), args)),
        })?;
        Vm::check_init_result(result.view())
    }

    #[inline]
    pub(crate) fn check_init_result(result: ValueRef<'_>) -> PyResult<()> {
        if result.is_none() {
            Ok(())
        } else {
            Err(error!(TypeError, "__init__() should return None, not '{}'", result.type_name()))
        }
    }
}
