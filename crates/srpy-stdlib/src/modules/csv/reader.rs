//! Reading rows. A row is parsed within one call, so a reader has no state that threads could tear.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use srpy_runtime::base::text::utf8::{characters, decode};
use srpy_runtime::core::types::float::Float;
use srpy_runtime::core::types::iterator::AnyIterator;
use srpy_runtime::core::types::str::StrBuilder;
use srpy_runtime::prelude::*;

use super::dialect::{Dialect, Quoting, SPACE, is_line_break};
use super::{Settings, csv_error};

#[derive(Clone, Copy, PartialEq)]
enum State {
    /// Nothing has been read, or only line breaks since the last field.
    Outside {
        has_seen_break: bool,
    },
    BeforeField,
    /// `follows_break` is for a field that has had an escaped line break, and so goes on in the next line.
    Bare {
        follows_break: bool,
    },
    Quoted,
    /// A quote in a quoted field, which either ends it or is doubled.
    AfterQuote,
    Escaped {
        is_quoted: bool,
    },
}

const BARE: State = State::Bare { follows_break: false };

struct Row<'a> {
    dialect: &'a Dialect,
    limit: isize,
    state: State,
    fields: Vec<Value>,
    field: StrBuilder,
    field_len: isize,
    was_quoted: bool,
}

impl Row<'_> {
    #[inline]
    fn add(&mut self, character: &[u8], next: State) -> PyResult<State> {
        self.field_len += 1;
        if self.field_len > self.limit {
            return Err(csv_error(format_args!("field larger than field limit ({})", self.limit)));
        }
        self.field.push_encoded(character).map(|()| next)
    }

    fn end_field(&mut self, vm: &mut Vm) -> PyResult<()> {
        let (text, was_quoted) = (Str::from_encoded(self.field.as_bytes())?, std::mem::take(&mut self.was_quoted));
        self.fields.make_room(1)?;
        self.fields.push(match *self.dialect.quoting {
            _ if was_quoted => text.into_any(),
            quoting if text.is_empty() && quoting.has_nulls() => none(),
            Quoting::NonNumeric | Quoting::Strings if !text.is_empty() => float(Float::convert(vm, text.any())?),
            _ => text.into_any(),
        });
        self.field.clear();
        self.field_len = 0;
        Ok(())
    }

    fn step(&mut self, vm: &mut Vm, character: &[u8]) -> PyResult<State> {
        let (dialect, code) = (self.dialect, decode(character));
        let is_quote = Some(code) == dialect.quote && *dialect.quoting != Quoting::None;
        Ok(match self.state {
            State::Outside { .. } if is_line_break(code) => State::Outside { has_seen_break: true },
            State::Outside { has_seen_break: true } => {
                let advice = "do you need to open the file with newline=''?";
                return Err(csv_error(format_args!("new-line character seen in unquoted field - {advice}")));
            }
            State::Outside { .. } | State::BeforeField if is_quote => {
                self.was_quoted = true;
                State::Quoted
            }
            State::Outside { .. } | State::BeforeField if code == SPACE && dialect.skips_initial_space => {
                State::BeforeField
            }
            State::Escaped { is_quoted: true } => self.add(character, State::Quoted)?,
            State::Escaped { .. } => self.add(character, State::Bare { follows_break: is_line_break(code) })?,
            State::AfterQuote if is_quote => self.add(character, State::Quoted)?,
            state if Some(code) == dialect.escape && state != State::AfterQuote => {
                State::Escaped { is_quoted: state == State::Quoted }
            }
            State::Quoted if is_quote && dialect.doubles_quotes => State::AfterQuote,
            State::Quoted if is_quote => BARE,
            State::Quoted => self.add(character, State::Quoted)?,
            _ if code == dialect.delimiter => self.end_field(vm).map(|()| State::BeforeField)?,
            _ if is_line_break(code) => self.end_field(vm).map(|()| State::Outside { has_seen_break: true })?,
            State::AfterQuote if dialect.is_strict => {
                let [delimiter, quote] = [dialect.delimiter, dialect.quote.unwrap_or(0)].map(Str::from_code_point);
                return Err(csv_error(format_args!("'{}' expected after '{}'", *delimiter?, *quote?)));
            }
            state @ State::Bare { .. } => self.add(character, state)?,
            _ => self.add(character, BARE)?,
        })
    }

    /// Returns whether the row is complete.
    fn read_line(&mut self, vm: &mut Vm, line: &Str) -> PyResult<bool> {
        for character in characters(line.as_bytes()) {
            self.state = self.step(vm, character)?;
        }
        match self.state {
            State::Outside { .. } => return Ok(true),
            State::Quoted | State::Bare { follows_break: true } => {}
            State::Escaped { is_quoted } => {
                self.state = self.add(b"\n", if is_quoted { State::Quoted } else { BARE })?
            }
            _ => return self.end_field(vm).map(|()| true),
        }
        Ok(false)
    }
}

#[derive(Object)]
pub(super) struct Reader {
    lines: Value,
    dialect: Owned<Dialect>,
    settings: Owned<Settings>,
    lines_read: AtomicUsize,
}

impl Reader {
    pub fn new(vm: &mut Vm, lines: Value, dialect: Owned<Dialect>) -> Owned<Reader> {
        Reader { lines, dialect, settings: vm.interpreter_state(), lines_read: 0.into() }.into_object()
    }
}

/// An iterator over the rows of a CSV file, each a list of its fields.
#[class(name = "reader", module = "_csv", subclassable, with(AnyIterator::ITERABLE))]
impl Reader {
    fn __next__(&self, vm: &mut Vm) -> PyResult<Option<Vec<Value>>> {
        let mut row = Row {
            dialect: &self.dialect,
            limit: self.settings.field_limit.load(Relaxed),
            state: State::Outside { has_seen_break: false },
            fields: Vec::new(),
            field: StrBuilder::default(),
            field_len: 0,
            was_quoted: false,
        };
        while let Some(line) = vm.next(self.lines.view())? {
            let line = line.downcast::<Str>().map_err(|other| {
                let class = other.view().type_name();
                csv_error(format_args!(
                    "iterator should return strings, not {class} (the file should be opened in text mode)"
                ))
            })?;
            self.lines_read.fetch_add(1, Relaxed);
            if row.read_line(vm, &line)? {
                return Ok(Some(row.fields));
            }
        }
        match row.state {
            State::Outside { .. } => Ok(None),
            _ if self.dialect.is_strict => Err(csv_error("unexpected end of data")),
            _ => row.end_field(vm).map(|()| Some(row.fields)),
        }
    }

    #[getter]
    fn dialect(&self) -> Ref<'_, Dialect> {
        self.dialect.view()
    }

    /// How many lines have been read.
    #[getter]
    fn line_num(&self) -> usize {
        self.lines_read.load(Relaxed)
    }
}
