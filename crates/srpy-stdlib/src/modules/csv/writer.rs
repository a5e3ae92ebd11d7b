//! Writing rows.

use srpy_runtime::base::text::utf8::{characters, decode};
use srpy_runtime::core::types::str::StrBuilder;
use srpy_runtime::prelude::*;

use super::csv_error;
use super::dialect::{Dialect, Quoting, SPACE, is_line_break};

#[derive(Object)]
pub(super) struct Writer {
    pub write: Value,
    pub dialect: Owned<Dialect>,
}

/// What a character needs, so that it is read back as part of its field.
#[derive(PartialEq)]
enum Protection {
    Nothing,
    Quotes,
    Doubling,
    Escape,
}

fn is_number(vm: &mut Vm, value: ValueRef<'_>) -> bool {
    let methods = [name!("__index__"), name!("__int__"), name!("__float__"), name!("__complex__")];
    methods.into_iter().any(|method| vm.special(value, method).is_some())
}

impl Dialect {
    fn protection(&self, code: u32) -> Protection {
        let is_special = code == self.delimiter
            || [self.escape, self.quote].contains(&Some(code))
            || is_line_break(code)
            || *self.line_terminator != *"\r\n" && self.line_terminator.code_points().any(|other| other == code);
        match Some(code) {
            _ if !is_special => Protection::Nothing,
            _ if *self.quoting == Quoting::None => Protection::Escape,
            code if code == self.quote && self.doubles_quotes => Protection::Doubling,
            code if code == self.quote || code == self.escape => Protection::Escape,
            _ => Protection::Quotes,
        }
    }

    /// Checks that an empty field may be written in quotes, which `reason` says that it must be.
    fn check_empty_quotable(&self, value: ValueRef<'_>, reason: &str) -> PyResult<()> {
        let is_refused = *self.quoting == Quoting::None || value.is_none() && self.quoting.has_nulls();
        if is_refused { Err(csv_error(reason)) } else { Ok(()) }
    }

    fn write_field(&self, vm: &mut Vm, out: &mut StrBuilder, value: ValueRef<'_>) -> PyResult<()> {
        let mut is_quoted = match *self.quoting {
            Quoting::All => true,
            Quoting::NonNumeric => !is_number(vm, value),
            Quoting::Strings => value.downcast::<Str>().is_some(),
            Quoting::NotNull => !value.is_none(),
            Quoting::Minimal | Quoting::None => false,
        };
        let text = match value.downcast::<Str>() {
            Some(text) => text.own(),
            None if value.is_none() => Str::empty(),
            None => vm.str(value)?,
        };
        if text.is_empty() && self.delimiter == SPACE && self.skips_initial_space {
            self.check_empty_quotable(
                value,
                "empty field must be quoted if delimiter is a space and skipinitialspace is true",
            )?;
            is_quoted = true;
        }
        let mut needs =
            text.code_points().map(|code| self.protection(code)).filter(|need| *need != Protection::Nothing).peekable();
        let is_plain = needs.peek().is_none();
        let quote = self.quote.filter(|_| is_quoted || needs.any(|need| need != Protection::Escape));
        quote.map_or(Ok(()), |quote| out.push_code_point(quote))?;
        if is_plain { out.push_str(&text) } else { self.write_protected(out, &text) }?;
        quote.map_or(Ok(()), |quote| out.push_code_point(quote))
    }

    fn write_protected(&self, out: &mut StrBuilder, text: &Str) -> PyResult<()> {
        characters(text.as_bytes()).try_for_each(|character| {
            match self.protection(decode(character)) {
                Protection::Doubling => out.push_encoded(character)?,
                Protection::Escape => {
                    out.push_code_point(
                        self.escape.ok_or_else(|| csv_error("need to escape, but no escapechar set"))?,
                    )?;
                }
                Protection::Nothing | Protection::Quotes => {}
            }
            out.push_encoded(character)
        })
    }
}

/// Writes rows to a CSV file.
#[class(name = "writer", module = "_csv", subclassable)]
impl Writer {
    /// Write an iterable of fields as one row, and return what the file's write() does.
    fn writerow(&self, vm: &mut Vm, row: ValueRef<'_>) -> PyResult {
        let fields = vm.iterate(row).catch::<exc::TypeError>(vm)?;
        let mut fields = fields.ok_or_else(|| csv_error(format_args!("iterable expected, not {}", row.type_name())))?;
        let (dialect, mut line, mut last) = (&self.dialect, StrBuilder::default(), None);
        while let Some(field) = fields.next(vm)? {
            if last.is_some() {
                line.push_code_point(dialect.delimiter)?;
            }
            dialect.write_field(vm, &mut line, last.insert(field).view())?;
        }
        // An empty line would be read as a row without fields.
        if let Some(only) = last.filter(|_| line.as_bytes().is_empty()) {
            dialect.check_empty_quotable(only.view(), "single empty field record must be quoted")?;
            [dialect.quote; 2].into_iter().flatten().try_for_each(|quote| line.push_code_point(quote))?;
        }
        line.push_str(&dialect.line_terminator)?;
        vm.call(self.write.view(), &[line.finish()?.any()])
    }

    /// Write each of an iterable of rows.
    fn writerows(&self, vm: &mut Vm, rows: ValueRef<'_>) -> PyResult<()> {
        let mut rows = vm.iterate(rows)?;
        while let Some(row) = rows.next(vm)? {
            self.writerow(vm, row.view())?;
        }
        Ok(())
    }

    #[getter]
    fn dialect(&self) -> Ref<'_, Dialect> {
        self.dialect.view()
    }
}
