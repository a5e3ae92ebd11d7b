//! Turns a parser's events into calls of its handlers.

use smallvec::{SmallVec, smallvec};
use srpy_runtime::prelude::*;
use srpy_xml::{Construct, Declaration, Error, Event, ExternalId, Particle, StartTag};

use super::handlers::Handler;
use super::parser::{Settings, State};
use super::{XmlParser, encoding_table};

type Arguments = SmallVec<[Value; 2]>;

/// What an event asks for. It is decided with the parser locked, and done after.
enum Action {
    Nothing,
    Call(Handler, Arguments),
    /// The default handler gets the event's markup.
    Default,
    /// The text does not fit in the buffer, and starts the next.
    Rebuffer(String),
    DefineEncoding(String),
    Fail(Error),
    Stop,
}

impl XmlParser {
    /// Reports events until the parser needs more input.
    pub(super) fn dispatch(&self, vm: &mut Vm) -> PyResult<()> {
        let mut is_in_empty_tag = false;
        loop {
            vm.check_interrupts()?;
            match self.next_action(vm, &mut is_in_empty_tag)? {
                Action::Nothing | Action::Default => {}
                Action::Call(handler, arguments) => {
                    self.flush(vm)?;
                    self.call(vm, handler, &arguments)?;
                }
                Action::Rebuffer(text) => {
                    self.flush(vm)?;
                    self.state.lock().buffer = text;
                }
                Action::DefineEncoding(name) => {
                    let table = encoding_table(vm, &name)?;
                    self.state.lock().parser.define_encoding(table);
                }
                Action::Fail(error) => return Err(self.error(vm, error)),
                Action::Stop => return Ok(()),
            }
        }
    }

    /// Reports the text in the buffer.
    pub(super) fn flush(&self, vm: &mut Vm) -> PyResult<()> {
        let text = match &mut self.state.lock().buffer {
            buffer if buffer.is_empty() => return Ok(()),
            buffer => buffer.drain(..).as_str().into_value()?,
        };
        self.call(vm, Handler::CharacterData, &[text])
    }

    fn call(&self, vm: &mut Vm, handler: Handler, arguments: &[Value]) -> PyResult<()> {
        let Some(function) = self.handlers[handler as usize].load(vm) else { return Ok(()) };
        let result = vm.call(function.view(), Owned::view_all(arguments))?;
        let refusal = match handler {
            Handler::NotStandalone => Error::NotStandalone,
            Handler::ExternalEntityRef => Error::ExternalEntityHandling,
            _ => return Ok(()),
        };
        if vm.to_integer::<i64>(result.view(), "long")? != 0 {
            return Ok(());
        }
        self.state.lock().parser.fail(refusal);
        Err(self.error(vm, refusal))
    }

    fn has(&self, thread: &Thread, handler: Handler) -> bool {
        self.handlers[handler as usize].get(thread).is_some()
    }

    fn next_action(&self, vm: &mut Vm, is_in_empty_tag: &mut bool) -> PyResult<Action> {
        let State { parser, settings, buffer } = &mut *self.state.lock();
        let action = match parser.next_event() {
            Ok(Some(Event::Text(text))) if settings.buffers_text && self.has(vm, Handler::CharacterData) => {
                if text.len() > settings.buffer_size {
                    Action::Call(Handler::CharacterData, smallvec![text.into_value()?])
                } else if buffer.len() + text.len() > settings.buffer_size {
                    Action::Rebuffer(text.into())
                } else {
                    buffer.make_room(text.len())?;
                    buffer.push_str(text);
                    Action::Nothing
                }
            }
            Ok(Some(event)) => self.action_for(vm, event, *settings, is_in_empty_tag)?,
            Ok(None) => Action::Stop,
            Err(error) => Action::Fail(error),
        };
        Ok(match action {
            Action::Default if self.has(vm, settings.default_handler) => {
                Action::Call(settings.default_handler, smallvec![parser.markup().into_value()?])
            }
            action => action,
        })
    }

    fn action_for(
        &self,
        vm: &mut Vm,
        event: Event<'_>,
        settings: Settings,
        is_in_empty_tag: &mut bool,
    ) -> PyResult<Action> {
        let (handler, is_reported_otherwise) = match &event {
            Event::Start(tag) => {
                *is_in_empty_tag = tag.is_empty;
                (Handler::StartElement, tag.is_empty && self.has(vm, Handler::EndElement))
            }
            Event::End(_) => (Handler::EndElement, std::mem::take(is_in_empty_tag)),
            Event::Text(_) => (Handler::CharacterData, false),
            Event::StartNamespace { .. } => (Handler::StartNamespaceDecl, true),
            Event::EndNamespace { .. } => (Handler::EndNamespaceDecl, true),
            Event::StartCdata => (Handler::StartCdataSection, false),
            Event::EndCdata => (Handler::EndCdataSection, false),
            Event::Comment(_) => (Handler::Comment, false),
            Event::Instruction { .. } => (Handler::ProcessingInstruction, false),
            Event::Skipped { .. } => (Handler::SkippedEntity, false),
            Event::Markup(construct) => {
                let owner = match construct {
                    Construct::None => return Ok(Action::Default),
                    Construct::Doctype => Handler::StartDoctypeDecl,
                    Construct::DoctypeEnd => Handler::EndDoctypeDecl,
                    Construct::Element => Handler::ElementDecl,
                    Construct::AttributeList => Handler::AttlistDecl,
                    Construct::Entity => Handler::EntityDecl,
                    Construct::Notation => Handler::NotationDecl,
                };
                return Ok(if self.has(vm, owner) { Action::Nothing } else { Action::Default });
            }
            Event::Declaration(declaration) => match &**declaration {
                Declaration::UnknownEncoding(name) => return Ok(Action::DefineEncoding(name.clone())),
                Declaration::Xml { .. } => (Handler::XmlDecl, false),
                Declaration::StartDoctype { .. } => (Handler::StartDoctypeDecl, true),
                Declaration::EndDoctype => (Handler::EndDoctypeDecl, true),
                Declaration::NotStandalone => (Handler::NotStandalone, true),
                Declaration::Element { .. } => (Handler::ElementDecl, true),
                Declaration::Attribute { .. } => (Handler::AttlistDecl, true),
                Declaration::Entity { notation: Some(_), .. } if self.has(vm, Handler::UnparsedEntityDecl) => {
                    (Handler::UnparsedEntityDecl, true)
                }
                Declaration::Entity { .. } => (Handler::EntityDecl, true),
                Declaration::Notation { .. } => (Handler::NotationDecl, true),
                Declaration::ExternalEntity { .. } => (Handler::ExternalEntityRef, true),
            },
        };
        if !self.has(vm, handler) {
            return Ok(if is_reported_otherwise { Action::Nothing } else { Action::Default });
        }
        let arguments = match event {
            Event::Start(tag) => smallvec![self.name(vm, Some(tag.name))?, self.attributes(vm, &tag, settings)?],
            Event::End(name) => smallvec![self.name(vm, Some(name))?],
            Event::Text(text) | Event::Comment(text) => smallvec![text.into_value()?],
            Event::StartNamespace { prefix, uri } => smallvec![self.name(vm, prefix)?, self.name(vm, uri)?],
            Event::EndNamespace { prefix } => smallvec![self.name(vm, prefix)?],
            Event::Instruction { target, data } => smallvec![self.name(vm, Some(target))?, data.into_value()?],
            Event::Skipped { name, is_parameter } => smallvec![self.name(vm, Some(name))?, int(is_parameter.into())],
            Event::StartCdata | Event::EndCdata | Event::Markup(_) => Arguments::new(),
            Event::Declaration(declaration) => declaration_arguments(vm, handler, *declaration)?,
        };
        Ok(Action::Call(handler, arguments))
    }

    fn name(&self, vm: &mut Vm, name: Option<&str>) -> PyResult {
        name.map(|name| self.shared_name(vm, name)).transpose().into_value()
    }

    fn shared_name(&self, vm: &mut Vm, name: &str) -> PyResult<Owned<Str>> {
        let name = Str::new(name)?;
        let Some(names) = &self.names else { return Ok(name) };
        if let Some(known) = names.get_str(vm, name.view()).and_then(Ref::downcast::<Str>) {
            return Ok(known.own());
        }
        names.set_str(vm, name.view(), name.clone().into_any()).map(|_| name)
    }

    fn attributes(&self, vm: &mut Vm, tag: &StartTag<'_>, settings: Settings) -> PyResult {
        let reported = tag.attributes().take(if settings.omits_defaults { tag.specified } else { usize::MAX });
        let pairs = reported.map(|(name, value)| Ok((self.shared_name(vm, name)?, value.into_value()?)));
        let pairs = pairs.collect::<PyResult<SmallVec<[_; 4]>>>()?;
        if settings.orders_attributes {
            return List::from_vec(pairs.into_iter().flat_map(|(name, value)| [name.into_any(), value]).collect())
                .into_value();
        }
        Dict::from_names(pairs.iter().map(|(name, value)| (name.view(), value.clone()))).into_value()
    }
}

fn declaration_arguments(vm: &Vm, handler: Handler, declaration: Declaration) -> PyResult<Arguments> {
    macro_rules! values {
        ($($value:expr),*) => { Ok(smallvec![$($value.into_value()?),*]) };
    }
    match declaration {
        Declaration::Xml { version, encoding, standalone } => {
            values![version, encoding, standalone.map_or(-1, i32::from)]
        }
        Declaration::StartDoctype { name, id, has_internal_subset } => {
            values![name, id.system, id.public, i32::from(has_internal_subset)]
        }
        Declaration::Element { name, model } => values![name, content_model(vm, model)],
        Declaration::Attribute { element, name, kind, default, is_required } => {
            values![element, name, kind, default, i32::from(is_required)]
        }
        Declaration::Entity { name, id, notation, .. } if handler == Handler::UnparsedEntityDecl => {
            values![name, id.base, id.system, id.public, notation]
        }
        Declaration::Entity { name, is_parameter, value, id: ExternalId { base, system, public }, notation } => {
            values![name, i32::from(is_parameter), value, base, system, public, notation]
        }
        Declaration::Notation { name, id } => values![name, id.base, id.system, id.public],
        Declaration::ExternalEntity { context, id } => values![context, id.base, id.system, id.public],
        Declaration::UnknownEncoding(_) | Declaration::EndDoctype | Declaration::NotStandalone => values![],
    }
}

/// Nested tuples of a kind, a quantifier, a name and children.
fn content_model(vm: &Vm, model: Vec<Particle>) -> PyResult {
    // The particles that have no parent yet, each with its height.
    let mut done: Vec<(Value, u32)> = Vec::new();
    for Particle { kind, quantifier, name, children } in model {
        let children = done.split_off(done.len() - children);
        let height = 1 + children.iter().map(|&(_, height)| height).max().unwrap_or(0);
        if height > vm.recursion_limit() {
            return Err(error!(RecursionError, "maximum recursion depth exceeded in a content model"));
        }
        let children = Tuple::new(children.into_iter().map(|(child, _)| child))?.into_any();
        let particle = Tuple::new([int(kind as i64), int(quantifier as i64), name.into_value()?, children])?;
        done.push((particle.into_any(), height));
    }
    done.pop().map(|(root, _)| root).into_value()
}
