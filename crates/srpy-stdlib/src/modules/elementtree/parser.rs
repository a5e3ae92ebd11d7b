//! The parser that drives a target. It works on a `TreeBuilder` directly, with no call through Python.

use foldhash::HashMap;
use smallvec::SmallVec;
use srpy_runtime::prelude::*;
use srpy_xml::{Construct, Declaration, Error, Event, ExternalId, Parser, Position, StartTag};

use super::{ParseError, TreeBuilder};
use crate::modules::pyexpat::{VERSION, describe, encoding_table, optional_text};
use crate::support::reentrant_lock::ReentrantLock;

/// How much of a file is asked for at a time.
const READ_SIZE: i64 = 64 << 10;
const DOCTYPE_WARNING: &str =
    "The doctype() method of XMLParser is ignored.  Define doctype() method on the TreeBuilder target.";

/// The methods of a target. The first six are also the events that can be asked for.
#[derive(Clone, Copy)]
enum Method {
    Start,
    End,
    Comment,
    Instruction,
    StartNamespace,
    EndNamespace,
    Data,
    Close,
    Doctype,
}

const METHODS: [&str; 9] = ["start", "end", "comment", "pi", "start_ns", "end_ns", "data", "close", "doctype"];
const EVENTS: [&str; 6] = ["start", "end", "comment", "pi", "start-ns", "end-ns"];

/// One string for each name in a document, in the form `{namespace}local`.
#[derive(Trace, Default)]
struct Names {
    indexes: Leaf<HashMap<Box<str>, usize>>,
    strings: Vec<Owned<Str>>,
}

impl Names {
    #[inline]
    fn get(&mut self, name: &str) -> PyResult<Owned<Str>> {
        if let Some(&index) = self.indexes.get(name) {
            return Ok(self.strings[index].clone());
        }
        let string = if name.contains('}') { Str::new(&format!("{{{name}"))? } else { Str::new(name)? };
        self.indexes.insert(name.into(), self.strings.len());
        self.strings.push(string.clone());
        Ok(string)
    }

    fn attributes(&mut self, tag: &StartTag<'_>) -> PyResult<Option<Owned<Dict>>> {
        if tag.attributes().len() == 0 {
            return Ok(None);
        }
        let pairs = tag.attributes().map(|(name, value)| Ok((self.get(name)?, value.into_value()?)));
        let pairs = pairs.collect::<PyResult<SmallVec<[_; 4]>>>()?;
        Dict::from_names(pairs.iter().map(|(name, value)| (name.view(), value.clone()))).map(Some)
    }
}

/// Where the events go.
#[derive(Trace)]
struct Sink {
    /// The target, if it is exactly of this class.
    builder: Option<Owned<TreeBuilder>>,
    methods: Vec<Option<Value>>,
    names: Names,
    /// Text for the builder, which takes it in one piece.
    text: String,
    /// The `append` method of the queue of events, and the name of each kind that is wanted there.
    enqueue: Option<Value>,
    wanted: [Option<Value>; EVENTS.len()],
}

impl Sink {
    fn call(&self, vm: &mut Vm, method: Method, args: &[ValueRef<'_>]) -> PyResult<Option<Value>> {
        self.methods[method as usize].as_ref().map(|method| vm.call(method.view(), args)).transpose()
    }

    #[inline]
    fn report(&self, vm: &mut Vm, kind: Method, subject: Option<Value>) -> PyResult<()> {
        if let (Some(enqueue), Some(name)) = (&self.enqueue, &self.wanted[kind as usize]) {
            vm.call(enqueue.view(), &[(name.clone(), subject).into_value()?.view()])?;
        }
        Ok(())
    }

    /// Calls a method with strings, and reports its result. Without the method, `instead` is reported.
    fn forward(
        &mut self,
        vm: &mut Vm,
        kind: Method,
        texts: &[&str],
        instead: fn(Vec<Value>) -> PyResult,
    ) -> PyResult<()> {
        let is_idle = self.builder.as_ref().is_some_and(|builder| match kind {
            Method::Comment => !builder.inserts_comments(),
            Method::Instruction => !builder.inserts_instructions(),
            _ => true,
        });
        if is_idle && self.wanted[kind as usize].is_none() {
            return Ok(());
        }
        self.flush(vm)?;
        let args = texts.iter().map(|&text| text.into_value()).collect::<PyResult<Vec<_>>>()?;
        let result = self.call(vm, kind, Owned::view_all(&args))?.map_or_else(|| instead(args), Ok)?;
        self.report(vm, kind, Some(result))
    }

    #[inline]
    fn flush(&mut self, vm: &mut Vm) -> PyResult<()> {
        if let Some(builder) = self.builder.as_ref().filter(|_| !self.text.is_empty()) {
            builder.add_text(vm, Str::new(&self.text)?.into_any())?;
            self.text.clear();
        }
        Ok(())
    }

    fn start(&mut self, vm: &mut Vm, tag: &StartTag<'_>) -> PyResult<()> {
        self.flush(vm)?;
        let (name, attributes) = (self.names.get(tag.name)?, self.names.attributes(tag)?);
        let node = match &self.builder {
            Some(builder) => Some(builder.start_element(vm, name.into_any(), attributes)?),
            None => self.call(vm, Method::Start, &[name.any(), attributes.unwrap_or_else(Dict::new).any()])?,
        };
        self.report(vm, Method::Start, node)
    }

    fn end(&mut self, vm: &mut Vm, name: &str) -> PyResult<()> {
        self.flush(vm)?;
        let node = match &self.builder {
            Some(builder) => Some(builder.end_element(vm)?),
            None => self.names.get(name).and_then(|name| self.call(vm, Method::End, &[name.any()]))?,
        };
        self.report(vm, Method::End, node)
    }

    fn add_text(&mut self, vm: &mut Vm, text: &str) -> PyResult<()> {
        if self.builder.is_none() {
            return self.call(vm, Method::Data, &[Str::new(text)?.any()]).map(drop);
        }
        self.text.make_room(text.len())?;
        self.text.push_str(text);
        Ok(())
    }
}

#[derive(Trace)]
struct Session {
    parser: Leaf<Parser>,
    sink: Sink,
}

fn parse_error(vm: &mut Vm, message: &str, error: Error, position: Position) -> PyResult<PyErr> {
    let exception = vm.raise(ParseError::class(), &[Str::new(message)?.any()]);
    vm.set_attr(exception.0.any(), name!("code"), int(error as i64).view())?;
    vm.set_attr(exception.0.any(), name!("position"), (position.line, position.column).into_value()?.view())?;
    Ok(exception)
}

impl Session {
    fn feed(&mut self, vm: &mut Vm, owner: Ref<'_, XmlParser>, bytes: &[u8], is_final: bool) -> PyResult<()> {
        let outcome = match self.parser.feed(bytes, is_final) {
            Ok(()) => self.dispatch(vm, owner).inspect_err(|_| _ = self.parser.fail(Error::Aborted))?,
            refusal => refusal,
        };
        outcome.or_else(|error| {
            let position = self.parser.position();
            Err(parse_error(vm, &describe(error, position), error, position)?)
        })
    }

    fn feed_object(&mut self, vm: &mut Vm, owner: Ref<'_, XmlParser>, data: ValueRef<'_>) -> PyResult<()> {
        if let Some(text) = data.downcast::<Str>() {
            self.parser.set_encoding("utf-8");
            return self.feed(vm, owner, text.to_str()?.as_bytes(), false);
        }
        let bytes = vm.bytes_like(data)?;
        self.feed(vm, owner, &bytes, false)
    }

    fn close(&mut self, vm: &mut Vm, owner: Ref<'_, XmlParser>) -> PyResult<Option<Value>> {
        self.feed(vm, owner, &[], true)?;
        self.sink.call(vm, Method::Close, &[])
    }

    fn dispatch(&mut self, vm: &mut Vm, owner: Ref<'_, XmlParser>) -> PyResult<Result<(), Error>> {
        loop {
            let event = match self.parser.next_event() {
                Ok(Some(event)) => event,
                other => return Ok(other.map(drop)),
            };
            let sink = &mut self.sink;
            match event {
                Event::Start(tag) => vm.check_interrupts().and_then(|()| sink.start(vm, &tag))?,
                Event::End(name) => sink.end(vm, name)?,
                Event::Text(text) => sink.add_text(vm, text)?,
                Event::Comment(text) => sink.forward(vm, Method::Comment, &[text], |_| Ok(none()))?,
                Event::Instruction { target, data } => {
                    sink.forward(vm, Method::Instruction, &[target, data], |_| Ok(none()))?
                }
                Event::StartNamespace { prefix, uri } => {
                    let texts = [prefix, uri].map(Option::unwrap_or_default);
                    sink.forward(vm, Method::StartNamespace, &texts, |pair| Tuple::new(pair).into_value())?;
                }
                Event::EndNamespace { prefix } => {
                    sink.forward(vm, Method::EndNamespace, &[prefix.unwrap_or_default()], |_| Ok(none()))?;
                }
                Event::Skipped { is_parameter: false, .. } | Event::Markup(Construct::None) => {
                    self.look_up_entity(vm, owner)?
                }
                Event::Declaration(declaration) => match *declaration {
                    Declaration::UnknownEncoding(name) => self.parser.define_encoding(encoding_table(vm, &name)?),
                    Declaration::StartDoctype { name, id, .. } => self.doctype(vm, owner, &name, id)?,
                    _ => {}
                },
                _ => {}
            }
        }
    }

    /// If the last markup refers to an entity that the parser could not expand, the dict `entity` must have it.
    fn look_up_entity(&mut self, vm: &mut Vm, owner: Ref<'_, XmlParser>) -> PyResult<()> {
        let Some(name) = self.parser.markup().strip_prefix('&').and_then(|rest| rest.strip_suffix(';')) else {
            return Ok(());
        };
        let name = Str::new(name)?;
        let Some(text) = owner.entities.load(vm).and_then(|all| all.get_str(vm, name.view()).map(Ref::own)) else {
            let position @ Position { line, column, .. } = self.parser.position();
            let message = format!("undefined entity &{};: line {line}, column {column}", *name);
            return Err(parse_error(vm, &message, Error::UndefinedEntity, position)?);
        };
        self.sink.flush(vm)?;
        self.sink.call(vm, Method::Data, &[text.view()]).map(drop)
    }

    fn doctype(&self, vm: &mut Vm, owner: Ref<'_, XmlParser>, name: &str, id: ExternalId) -> PyResult<()> {
        let args = [name.into_value()?, id.public.into_value()?, id.system.into_value()?];
        if self.sink.call(vm, Method::Doctype, Owned::view_all(&args))?.is_none()
            && vm.find_attr(owner.any(), name!("doctype"))?.is_some()
        {
            vm.warn(exc::RuntimeWarning::class(), DOCTYPE_WARNING)?;
        }
        Ok(())
    }
}

#[derive(Object, Default)]
pub(super) struct XmlParser {
    /// Empty until `__init__`.
    session: ReentrantLock<Option<Box<Session>>>,
    target: Field,
    entities: Field<Dict>,
}

impl XmlParser {
    fn hold<R>(
        &self,
        vm: &mut Vm,
        work: impl FnOnce(&mut Vm, &mut Option<Box<Session>>) -> PyResult<R>,
    ) -> PyResult<R> {
        self.session
            .hold(vm, work)
            .unwrap_or_else(|| Err(error!(RuntimeError, "cannot use a parser from within its target")))
    }

    fn with_session<R>(&self, vm: &mut Vm, work: impl FnOnce(&mut Vm, &mut Session) -> PyResult<R>) -> PyResult<R> {
        self.hold(vm, |vm, session| match session {
            Some(session) => work(vm, session),
            None => Err(error!(ValueError, "XMLParser.__init__() wasn't called")),
        })
    }
}

/// Parses XML, and calls the methods of a target, which by default builds a tree.
#[class(name = "XMLParser", module = "xml.etree.ElementTree", subclassable)]
impl XmlParser {
    #[new]
    fn new(class: Ref<'_, Type>, vm: &Vm, _args: Args<'_>) -> PyResult<Owned<XmlParser>> {
        XmlParser::default().into_instance_of(vm, class)
    }

    fn __init__(
        &self,
        vm: &mut Vm,
        #[keyword]
        #[or_none]
        target: Option<ValueRef<'_>>,
        #[keyword]
        #[or_none]
        encoding: Option<ValueRef<'_>>,
    ) -> PyResult<()> {
        let mut parser = Parser::new(optional_text(encoding, "XMLParser() argument 'encoding'")?, Some("}"));
        let target = target.map_or_else(|| TreeBuilder::plain(vm).into_value(), |target| Ok(target.own()))?;
        let builder = target.view().downcast().filter(|_| target.view().is_exactly::<TreeBuilder>()).map(Ref::own);
        parser.options.splits_text = builder.is_none();
        let methods =
            METHODS.iter().map(|name| vm.find_attr(target.view(), Str::intern_text(name))).collect::<PyResult<_>>()?;
        let sink = Sink {
            builder,
            methods,
            names: Names::default(),
            text: String::new(),
            enqueue: None,
            wanted: Default::default(),
        };
        self.hold(vm, |_, session| Ok(session.replace(Box::new(Session { parser: Leaf(parser), sink }))))?;
        self.target.set(vm, target);
        self.entities.set(vm, Dict::new());
        Ok(())
    }

    /// Parse the next piece of the document.
    fn feed(this: Ref<'_, XmlParser>, vm: &mut Vm, data: ValueRef<'_>) -> PyResult<()> {
        this.with_session(vm, |vm, session| session.feed_object(vm, this, data))
    }

    /// Parse all that has been fed, even if waiting for more would be quicker.
    fn flush(this: Ref<'_, XmlParser>, vm: &mut Vm) -> PyResult<()> {
        this.with_session(vm, |vm, session| {
            session.parser.options.defers_reparsing = false;
            let result = session.feed(vm, this, &[], false);
            session.parser.options.defers_reparsing = true;
            result
        })
    }

    /// End the document, and return what the target's close() returns.
    fn close(this: Ref<'_, XmlParser>, vm: &mut Vm) -> PyResult<Option<Value>> {
        this.with_session(vm, |vm, session| session.close(vm, this))
    }

    /// Parse a whole file, and close.
    fn _parse_whole(this: Ref<'_, XmlParser>, vm: &mut Vm, file: ValueRef<'_>) -> PyResult<Option<Value>> {
        this.with_session(vm, |vm, session| {
            let read = vm.get_attr(file, name!("read"))?;
            loop {
                let piece = vm.call(read.view(), &[int(READ_SIZE).view()])?;
                if !vm.is_true(piece.view())? {
                    return session.close(vm, this);
                }
                session.feed_object(vm, this, piece.view())?;
            }
        })
    }

    /// Have events appended to a queue, each as its name and its subject.
    fn _setevents(
        &self,
        vm: &mut Vm,
        events_queue: ValueRef<'_>,
        #[or_none] events_to_report: Option<ValueRef<'_>>,
    ) -> PyResult<()> {
        self.with_session(vm, |vm, Session { sink, .. }| {
            (sink.enqueue, sink.wanted) = (Some(vm.get_attr(events_queue, name!("append"))?), Default::default());
            let names =
                events_to_report.map_or_else(|| Ok(vec![name!("end").any().own()]), |names| vm.collect(names))?;
            for name in names {
                let text =
                    name.view().downcast::<Str>().ok_or_else(|| error!(ValueError, "invalid events sequence"))?;
                let kind = EVENTS.iter().position(|&event| *text == *event);
                let kind = kind.ok_or_else(|| error!(ValueError, "unknown event '{}'", *text))?;
                sink.wanted[kind] = Some(name);
            }
            Ok(())
        })
    }

    /// The text for entities that the document does not declare.
    #[getter]
    fn entity(&self, vm: &Vm) -> Option<Owned<Dict>> {
        self.entities.load(vm)
    }

    #[getter]
    #[name = "target"]
    fn get_target(&self, vm: &Vm) -> Option<Value> {
        self.target.load(vm)
    }

    #[getter]
    fn version(&self) -> String {
        format!("Expat {}.{}.{}", VERSION.0, VERSION.1, VERSION.2)
    }
}
