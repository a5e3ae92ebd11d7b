//! The class of parsers.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use parking_lot::Mutex;
use srpy_runtime::core::types::bytearray::ByteArray;
use srpy_runtime::core::types::int::IntRef;
use srpy_runtime::prelude::*;
use srpy_xml::{Error, Limit, ParameterEntities, Parser, Position, Resource};

use super::handlers::{HANDLER_COUNT, Handler};
use super::{describe, expat_error, optional_text};

const DEFAULT_BUFFER_SIZE: usize = 8192;
/// How much `ParseFile` asks for at a time.
const READ_SIZE: usize = 2048;

#[derive(Clone, Copy)]
pub(super) struct Settings {
    pub buffers_text: bool,
    pub buffer_size: usize,
    pub orders_attributes: bool,
    pub omits_defaults: bool,
    /// Of the two default handlers, the one that was set last.
    pub default_handler: Handler,
}

pub(super) struct State {
    pub parser: Parser,
    pub settings: Settings,
    /// The text that `buffer_text` holds back.
    pub buffer: String,
}

#[derive(Object)]
pub(super) struct XmlParser {
    /// No Python runs while it is locked.
    pub state: Leaf<Mutex<State>>,
    pub handlers: [Field; HANDLER_COUNT],
    /// The names that have been reported, so that each is one string.
    pub names: Option<Owned<Dict>>,
    is_parsing: AtomicBool,
}

fn required(value: Option<ValueRef<'_>>) -> PyResult<ValueRef<'_>> {
    value.ok_or_else(|| error!(RuntimeError, "Cannot delete attribute"))
}

impl XmlParser {
    pub fn around(parser: Parser, names: Option<Owned<Dict>>) -> XmlParser {
        let settings = Settings {
            buffers_text: false,
            buffer_size: DEFAULT_BUFFER_SIZE,
            orders_attributes: false,
            omits_defaults: false,
            default_handler: Handler::DefaultExpand,
        };
        let state = Leaf(Mutex::new(State { parser, settings, buffer: String::new() }));
        XmlParser { state, handlers: Default::default(), names, is_parsing: false.into() }
    }

    pub fn set_handler(&self, vm: &mut Vm, handler: Handler, function: Option<ValueRef<'_>>) -> PyResult<()> {
        let function = Some(required(function)?).filter(|function| !function.is_none());
        match handler {
            Handler::CharacterData => self.flush(vm)?,
            Handler::ExternalEntityRef => {
                self.state.lock().parser.options.reports_external_entities = function.is_some()
            }
            Handler::Default | Handler::DefaultExpand => {
                let mut state = self.state.lock();
                state.settings.default_handler = handler;
                state.parser.options.expands_entities = handler == Handler::DefaultExpand;
            }
            _ => {}
        }
        self.handlers[handler as usize].set(vm, function.map(Ref::own));
        Ok(())
    }

    pub fn error(&self, vm: &mut Vm, error: Error) -> PyErr {
        expat_error(vm, &describe(error, self.position()), error, self.position())
    }

    fn position(&self) -> Position {
        self.state.lock().parser.position()
    }

    fn feed(&self, vm: &mut Vm, bytes: &[u8], is_final: bool) -> PyResult<()> {
        if self.is_parsing.swap(true, Acquire) {
            return Err(error!(RuntimeError, "cannot call Parse() from within a handler"));
        }
        let fed = self.state.lock().parser.feed(bytes, is_final);
        let result = fed.map_err(|error| self.error(vm, error)).and_then(|()| self.dispatch(vm));
        if result.is_err() {
            self.state.lock().parser.fail(Error::Aborted);
        }
        self.is_parsing.store(false, Release);
        result
    }

    fn change_limit(&self, vm: &mut Vm, resource: Resource, change: impl FnOnce(&mut Limit)) -> PyResult<()> {
        if self.state.lock().parser.is_of_entity() {
            return Err(expat_error(vm, "parser must be a root parser", Error::InvalidArgument, self.position()));
        }
        self.state.lock().parser.change_limit(resource, change);
        Ok(())
    }

    fn set_threshold(&self, vm: &mut Vm, resource: Resource, threshold: ValueRef<'_>) -> PyResult<()> {
        let threshold = vm.index(threshold)?;
        if IntRef::of_index(&threshold).is_negative() {
            return Err(error!(ValueError, "Cannot convert negative int"));
        }
        let threshold = vm.to_integer(threshold.view(), "unsigned long long")?;
        self.change_limit(vm, resource, |limit| limit.threshold = threshold)
    }

    fn set_amplification(&self, vm: &mut Vm, resource: Resource, factor: f64) -> PyResult<()> {
        if factor.is_nan() || factor < 1.0 {
            return Err(expat_error(vm, "'max_factor' must be at least 1.0", Error::InvalidArgument, self.position()));
        }
        self.change_limit(vm, resource, |limit| limit.amplification = factor as f32)
    }
}

/// A parser of one XML document, which calls its handlers for what it finds.
#[class(name = "xmlparser", module = "pyexpat", with(XmlParser::HANDLERS))]
impl XmlParser {
    /// Parse the next piece of the document. isfinal must be true for the last.
    #[name = "Parse"]
    fn parse(&self, vm: &mut Vm, data: ValueRef<'_>, #[default(false)] isfinal: bool) -> PyResult<i32> {
        if let Some(text) = data.downcast::<Str>() {
            let text = text.to_str()?;
            self.state.lock().parser.set_encoding("utf-8");
            self.feed(vm, text.as_bytes(), isfinal)?;
        } else {
            let bytes = vm.bytes_like(data)?;
            self.feed(vm, &bytes, isfinal)?;
        }
        self.flush(vm).map(|()| 1)
    }

    /// Parse a document from a binary file.
    #[name = "ParseFile"]
    fn parse_file(&self, vm: &mut Vm, file: ValueRef<'_>) -> PyResult<i32> {
        let read = vm.find_attr(file, name!("read"))?;
        let read = read.ok_or_else(|| error!(TypeError, "argument must have 'read' attribute"))?;
        loop {
            let piece = vm.call(read.view(), &[int(READ_SIZE as i64).view()])?;
            if piece.view().downcast::<Bytes>().is_none() && piece.view().downcast::<ByteArray>().is_none() {
                return Err(error!(
                    TypeError,
                    "read() did not return a bytes object (type={})",
                    piece.view().type_name()
                ));
            }
            let bytes = vm.bytes_like(piece.view())?;
            if bytes.len() > READ_SIZE {
                let len = bytes.len();
                return Err(error!(
                    ValueError,
                    "read() returned too much data: {READ_SIZE} bytes requested, {len} returned"
                ));
            }
            self.feed(vm, &bytes, bytes.is_empty())?;
            if bytes.is_empty() {
                return self.flush(vm).map(|()| 1);
            }
        }
    }

    /// Set what the system identifiers in declarations are relative to.
    #[name = "SetBase"]
    fn set_base(&self, base: &str) {
        self.state.lock().parser.base = Some(base.into());
    }

    /// Return what SetBase() was given.
    #[name = "GetBase"]
    fn base(&self) -> Option<String> {
        self.state.lock().parser.base.clone()
    }

    /// In a handler, return the input from the current event on. Otherwise return None.
    #[name = "GetInputContext"]
    fn input_context(&self) -> PyResult<Option<Owned<Bytes>>> {
        self.is_parsing.load(Relaxed).then(|| Bytes::new(&self.state.lock().parser.remaining_input())).transpose()
    }

    /// Return a parser for an external entity. The context is what ExternalEntityRefHandler was given.
    #[name = "ExternalEntityParserCreate"]
    fn for_entity(&self, vm: &Vm, context: ValueRef<'_>, encoding: Option<&str>) -> PyResult<Owned<XmlParser>> {
        let context = optional_text(Some(context), "ExternalEntityParserCreate() argument 1")?;
        let state = self.state.lock();
        let mut child = XmlParser::around(state.parser.for_entity(context, encoding), self.names.clone());
        child.state.get_mut().settings = state.settings;
        child.handlers = self.handlers.each_ref().map(|handler| Field::new(handler.load(vm)));
        Ok(child.into_object())
    }

    /// Say whether parameter entities and the external subset are read. Return whether it was not too late.
    #[name = "SetParamEntityParsing"]
    fn set_parameter_entities(&self, flag: i32) -> i32 {
        let parser = &mut self.state.lock().parser;
        if parser.has_started() {
            return 0;
        }
        parser.options.parameter_entities = match flag {
            0 => ParameterEntities::Never,
            1 => ParameterEntities::UnlessStandalone,
            _ => ParameterEntities::Always,
        };
        1
    }

    /// Have ExternalEntityRefHandler asked for a DTD even if the document names none.
    #[name = "UseForeignDTD"]
    fn use_foreign_dtd(&self, vm: &mut Vm, #[default(true)] flag: bool) -> PyResult<()> {
        if self.state.lock().parser.has_started() {
            return Err(self.error(vm, Error::CantChangeFeatureOnceParsing));
        }
        self.state.lock().parser.options.uses_foreign_dtd = flag;
        Ok(())
    }

    /// Say whether an unfinished token waits for much more input before it is tried again.
    #[name = "SetReparseDeferralEnabled"]
    fn set_defers_reparsing(&self, flag: bool) {
        self.state.lock().parser.options.defers_reparsing = flag;
    }

    /// Return whether an unfinished token waits for much more input before it is tried again.
    #[name = "GetReparseDeferralEnabled"]
    fn defers_reparsing(&self) -> bool {
        self.state.lock().parser.options.defers_reparsing
    }

    /// Set how many bytes a document may always expand to.
    #[name = "SetBillionLaughsAttackProtectionActivationThreshold"]
    fn set_expansion_threshold(&self, vm: &mut Vm, threshold: ValueRef<'_>) -> PyResult<()> {
        self.set_threshold(vm, Resource::Expansion, threshold)
    }

    /// Set how many times its own size a document may expand to, past the threshold.
    #[name = "SetBillionLaughsAttackProtectionMaximumAmplification"]
    fn set_expansion_factor(&self, vm: &mut Vm, max_factor: f64) -> PyResult<()> {
        self.set_amplification(vm, Resource::Expansion, max_factor)
    }

    /// Set how many bytes the declarations and attribute values of a document may always take.
    #[name = "SetAllocTrackerActivationThreshold"]
    fn set_memory_threshold(&self, vm: &mut Vm, threshold: ValueRef<'_>) -> PyResult<()> {
        self.set_threshold(vm, Resource::Memory, threshold)
    }

    /// Set how many times its own size a document may take in memory, past the threshold.
    #[name = "SetAllocTrackerMaximumAmplification"]
    fn set_memory_factor(&self, vm: &mut Vm, max_factor: f64) -> PyResult<()> {
        self.set_amplification(vm, Resource::Memory, max_factor)
    }

    #[getter]
    #[name = "ErrorCode"]
    fn error_code(&self) -> i32 {
        self.state.lock().parser.error().map_or(0, |error| error as i32)
    }

    #[getter]
    #[name = "CurrentLineNumber"]
    #[name = "ErrorLineNumber"]
    fn line(&self) -> u64 {
        self.position().line
    }

    #[getter]
    #[name = "CurrentColumnNumber"]
    #[name = "ErrorColumnNumber"]
    fn column(&self) -> u64 {
        self.position().column
    }

    #[getter]
    #[name = "CurrentByteIndex"]
    #[name = "ErrorByteIndex"]
    fn index(&self) -> i64 {
        let parser = &mut self.state.lock().parser;
        if parser.has_started() { parser.position().index as i64 } else { -1 }
    }

    #[getter]
    fn intern(&self) -> Option<Owned<Dict>> {
        self.names.clone()
    }

    /// Whether pieces of text that follow each other are reported as one.
    #[getter]
    fn buffer_text(&self) -> bool {
        self.state.lock().settings.buffers_text
    }

    #[setter]
    fn set_buffer_text(&self, vm: &mut Vm, value: Option<ValueRef<'_>>) -> PyResult<()> {
        let buffers_text = vm.is_true(required(value)?)?;
        if !buffers_text {
            self.flush(vm)?;
        }
        self.state.lock().settings.buffers_text = buffers_text;
        Ok(())
    }

    #[getter]
    fn buffer_size(&self) -> usize {
        self.state.lock().settings.buffer_size
    }

    #[setter]
    fn set_buffer_size(&self, vm: &mut Vm, value: Option<ValueRef<'_>>) -> PyResult<()> {
        let value = required(value)?;
        IntRef::of(value).ok_or_else(|| error!(TypeError, "buffer_size must be an integer"))?;
        let size = match vm.to_integer::<i64>(value, "long")? {
            ..=0 => return Err(error!(ValueError, "buffer_size must be greater than zero")),
            size if size > i32::MAX.into() => {
                return Err(error!(ValueError, "buffer_size must not be greater than {}", i32::MAX));
            }
            size => size as usize,
        };
        if size != self.buffer_size() {
            self.flush(vm)?;
            self.state.lock().settings.buffer_size = size;
        }
        Ok(())
    }

    #[getter]
    fn buffer_used(&self) -> usize {
        self.state.lock().buffer.len()
    }

    /// Whether a name with a prefix ends in the separator and the prefix.
    #[getter]
    fn namespace_prefixes(&self) -> bool {
        self.state.lock().parser.options.keeps_prefixes
    }

    #[setter]
    fn set_namespace_prefixes(&self, vm: &mut Vm, value: Option<ValueRef<'_>>) -> PyResult<()> {
        vm.is_true(required(value)?).map(|flag| self.state.lock().parser.options.keeps_prefixes = flag)
    }

    /// Whether attributes are reported as a list of names and values, and not as a dict.
    #[getter]
    fn ordered_attributes(&self) -> bool {
        self.state.lock().settings.orders_attributes
    }

    #[setter]
    fn set_ordered_attributes(&self, vm: &mut Vm, value: Option<ValueRef<'_>>) -> PyResult<()> {
        vm.is_true(required(value)?).map(|flag| self.state.lock().settings.orders_attributes = flag)
    }

    /// Whether the defaults that the DTD gives for attributes are left out.
    #[getter]
    fn specified_attributes(&self) -> bool {
        self.state.lock().settings.omits_defaults
    }

    #[setter]
    fn set_specified_attributes(&self, vm: &mut Vm, value: Option<ValueRef<'_>>) -> PyResult<()> {
        vm.is_true(required(value)?).map(|flag| self.state.lock().settings.omits_defaults = flag)
    }
}
