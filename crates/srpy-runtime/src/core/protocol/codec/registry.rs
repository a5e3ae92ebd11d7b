//! An interpreter's codecs and error handlers, by name.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::{Acquire, Release};

use super::handlers::Handlers;
use crate::core::types::module::Module;
use crate::prelude::*;

#[derive(Object)]
pub struct Registry {
    search_functions: Owned<List>,
    found: Owned<Dict>,
    /// The handlers that a program has registered.
    handlers: Owned<Dict>,
    builtin_handlers: Field<Module>,
    has_library: AtomicBool,
}

impl Default for Registry {
    fn default() -> Registry {
        Registry {
            search_functions: List::default().into_object(),
            found: Dict::new(),
            handlers: Dict::new(),
            builtin_handlers: Field::default(),
            has_library: false.into(),
        }
    }
}

impl Registry {
    /// The registry, in which `encodings` has registered its codecs, unless that is what is being imported.
    fn with_library(vm: &mut Vm) -> PyResult<Owned<Registry>> {
        let registry = vm.interpreter_state::<Registry>();
        if !registry.has_library.load(Acquire) {
            vm.import("encodings")?;
            registry.has_library.store(registry.search_functions.len(vm) > 0, Release);
        }
        Ok(registry)
    }

    pub fn register(vm: &mut Vm, search_function: ValueRef<'_>) -> PyResult<()> {
        if !vm.is_callable(search_function) {
            return Err(error!(TypeError, "argument must be callable"));
        }
        Registry::with_library(vm)?.search_functions.push(vm, search_function.own())
    }

    pub fn unregister(vm: &mut Vm, search_function: ValueRef<'_>) {
        let registry = vm.interpreter_state::<Registry>();
        let removed = registry.search_functions.items().edit(vm, |functions| {
            let position = functions.iter().position(|function| function.view().is(search_function));
            position.map(|position| functions.remove(position))
        });
        if removed.is_some() {
            registry.found.table().edit(vm, |found| found.assign(Default::default()));
        }
    }

    pub fn register_error_handler(vm: &mut Vm, name: &str, handler: ValueRef<'_>) -> PyResult<()> {
        if !vm.is_callable(handler) {
            return Err(error!(TypeError, "handler must be callable"));
        }
        vm.interpreter_state::<Registry>().handlers.set_str(vm, Str::new(name)?.view(), handler.own()).map(drop)
    }

    /// Returns whether there was such a handler.
    pub fn unregister_error_handler(vm: &mut Vm, name: Ref<'_, Str>) -> PyResult<bool> {
        let registry = vm.interpreter_state::<Registry>();
        if registry.builtin_handler(vm, &name)?.is_some() {
            return Err(error!(ValueError, "cannot un-register built-in error handler '{}'", *name));
        }
        Ok(registry.handlers.remove_str(vm, name).is_some())
    }

    pub fn error_handler(vm: &mut Vm, name: Ref<'_, Str>) -> PyResult {
        let registry = vm.interpreter_state::<Registry>();
        if let Some(handler) = registry.handlers.get_str(vm, name) {
            return Ok(handler.own());
        }
        registry
            .builtin_handler(vm, &name)?
            .ok_or_else(|| error!(LookupError, "unknown error handler name '{}'", *name))
    }

    fn builtin_handler(&self, vm: &mut Vm, name: &Str) -> PyResult<Option<Value>> {
        let module = match self.builtin_handlers.load(vm) {
            Some(module) => module,
            None => {
                let module = Module::from_definition(vm, &Handlers::MODULE, Dict::new())?;
                self.builtin_handlers.get_or_set(vm, module)
            }
        };
        let suffix = if name.as_bytes().starts_with(b"surrogate") { "" } else { "_errors" };
        let function = name.concat(&*Str::new(suffix)?)?;
        Ok(module.namespace.get_str(vm, function.view()).map(Ref::own))
    }
}

/// The name as search functions get it: in lower case, with `_` for each run of punctuation.
fn normalize(encoding: &str) -> String {
    let words = encoding.split(|character: char| !character.is_ascii_alphanumeric() && character != '.');
    words.filter(|word| !word.is_empty()).collect::<Vec<_>>().join("_").to_ascii_lowercase()
}

/// `codecs.lookup(encoding)`: a tuple of four.
pub fn lookup(vm: &mut Vm, encoding: &str) -> PyResult<Owned<Tuple>> {
    if encoding.contains('\0') {
        return Err(error!(ValueError, "embedded null character"));
    }
    let (registry, name) = (Registry::with_library(vm)?, Str::new(&normalize(encoding))?);
    if let Some(codec) = registry.found.get_str(vm, name.view()).and_then(Ref::downcast::<Tuple>) {
        return Ok(codec.own());
    }
    for function in registry.search_functions.to_vec(vm)? {
        let codec = vm.call(function.view(), &[name.any()])?;
        if !codec.view().is_none() {
            let codec = codec.downcast::<Tuple>().ok().filter(|codec| codec.len() == 4);
            let codec = codec.ok_or_else(|| error!(TypeError, "codec search functions must return 4-tuples"))?;
            registry.found.set_str(vm, name.view(), codec.clone().into_any())?;
            return Ok(codec);
        }
    }
    Err(error!(LookupError, "unknown encoding: {encoding}"))
}

/// Like [`lookup`], for a codec between text and bytes.
pub fn lookup_text(vm: &mut Vm, encoding: &str) -> PyResult<Owned<Tuple>> {
    lookup_text_or_advise(vm, encoding, "")
}

fn lookup_text_or_advise(vm: &mut Vm, encoding: &str, advice: &str) -> PyResult<Owned<Tuple>> {
    let codec = lookup(vm, encoding)?;
    match vm.find_attr(codec.any(), name!("_is_text_encoding"))? {
        Some(is_text) if !vm.is_true(is_text.view())? => {
            Err(error!(LookupError, "'{encoding}' is not a text encoding{advice}"))
        }
        _ => Ok(codec),
    }
}

/// The value is the place of the function in a codec's tuple.
#[derive(Clone, Copy)]
pub enum Direction {
    Encode = 0,
    Decode = 1,
}

impl Direction {
    /// `codecs.encode` or `codecs.decode`.
    pub fn convert(self, vm: &mut Vm, input: ValueRef<'_>, encoding: &str, errors: Option<&str>) -> PyResult {
        let codec = lookup(vm, encoding)?;
        self.call(vm, &codec, input, encoding, errors)
    }

    pub(super) fn convert_text(
        self,
        vm: &mut Vm,
        input: ValueRef<'_>,
        encoding: &str,
        errors: Option<&str>,
    ) -> PyResult {
        let advice = match self {
            Direction::Encode => "; use codecs.encode() to handle arbitrary codecs",
            Direction::Decode => "; use codecs.decode() to handle arbitrary codecs",
        };
        let codec = lookup_text_or_advise(vm, encoding, advice)?;
        self.call(vm, &codec, input, encoding, errors)
    }

    fn call(self, vm: &mut Vm, codec: &Tuple, input: ValueRef<'_>, encoding: &str, errors: Option<&str>) -> PyResult {
        let (doing, wrong_result) = match self {
            Direction::Encode => ("encoding", "encoder must return a tuple (object, integer)"),
            Direction::Decode => ("decoding", "decoder must return a tuple (object,integer)"),
        };
        let function = codec.as_slice()[self as usize];
        let result = match errors {
            Some(errors) => vm.call(function, &[input, Str::new(errors)?.any()]),
            None => vm.call(function, &[input]),
        };
        match result {
            Ok(result) => match result.view().downcast::<Tuple>().map(|result| result.payload().as_slice()) {
                Some([output, _]) => Ok(output.own()),
                _ => Err(error!(TypeError, "{wrong_result}")),
            },
            Err(error) => Err(error.with_note(vm, &format!("{doing} with '{encoding}' codec failed"))),
        }
    }
}
