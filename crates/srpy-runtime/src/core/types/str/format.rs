//! The methods of `str` that format values.

use super::StrBuilder;
use crate::base::text::utf8::decode;
use crate::core::object::error::key_error;
use crate::core::protocol::format::fields::{Accessor, Key, ReplacementField};
use crate::core::protocol::format::{Spec, fields, percent};
use crate::prelude::*;

/// A specification may hold fields, and theirs may not.
const MAX_NESTING: usize = 2;

enum Arguments<'a> {
    Call(Args<'a>),
    Mapping(ValueRef<'a>),
}

#[derive(Clone, Copy)]
enum Numbering {
    Undecided,
    Automatic { next: usize },
    Manual,
}

struct Renderer<'a> {
    arguments: Arguments<'a>,
    numbering: Numbering,
}

impl Renderer<'_> {
    fn run(vm: &mut Vm, template: &Str, arguments: Arguments<'_>) -> PyResult<Owned<Str>> {
        Renderer { arguments, numbering: Numbering::Undecided }.render(vm, template.as_bytes(), MAX_NESTING)
    }

    fn render(&mut self, vm: &mut Vm, mut template: &[u8], levels: usize) -> PyResult<Owned<Str>> {
        if levels == 0 {
            return Err(error!(ValueError, "Max string recursion exceeded"));
        }
        let mut out = StrBuilder::default();
        while !template.is_empty() {
            let (literal, field) = fields::next_piece(&mut template)?;
            out.push_encoded(literal)?;
            field.map_or(Ok(()), |field| self.write_field(vm, &mut out, field, levels))?;
        }
        out.finish()
    }

    fn write_field(
        &mut self,
        vm: &mut Vm,
        out: &mut StrBuilder,
        field: ReplacementField<'_>,
        levels: usize,
    ) -> PyResult<()> {
        let (key, mut accessors) = fields::split_name(field.name)?;
        let mut value = self.argument(vm, key)?;
        while let Some(accessor) = fields::next_accessor(&mut accessors)? {
            value = match accessor {
                Accessor::Attribute(name) => vm.get_attr(value.view(), Str::from_encoded(name)?.view())?,
                Accessor::Item(key) => vm.get_item(value.view(), key.into_value()?.view())?,
            };
        }
        value = match field.conversion {
            None | Some(b"\0") => value,
            Some(b"r") => vm.repr(value.view())?.into_any(),
            Some(b"s") => vm.str(value.view())?.into_any(),
            Some(b"a") => vm.ascii(value.view())?.into_any(),
            Some(&[byte @ 33..127]) => return Err(error!(ValueError, "Unknown conversion specifier {}", byte as char)),
            Some(other) => return Err(error!(ValueError, "Unknown conversion specifier \\x{:x}", decode(other))),
        };
        let specification = match field.specification {
            [] if value.view().as_int().is_some() => return vm.write_str(out, value.view()),
            nested if nested.contains(&b'{') => self.render(vm, nested, levels - 1)?,
            plain => Str::from_encoded(plain)?,
        };
        out.push_str(&*vm.format(value.view(), specification.view())?)
    }

    fn argument(&mut self, vm: &mut Vm, key: Key<'_>) -> PyResult {
        const AUTOMATIC: &str = "automatic field numbering";
        const MANUAL: &str = "manual field specification";
        let (index, numbering) = match (key, self.numbering) {
            (Key::Text([]), Numbering::Undecided) => (0, Numbering::Automatic { next: 1 }),
            (Key::Text([]), Numbering::Automatic { next }) => (next, Numbering::Automatic { next: next + 1 }),
            (Key::Text([]), Numbering::Manual) => {
                return Err(error!(ValueError, "cannot switch from {MANUAL} to {AUTOMATIC}"));
            }
            (Key::Number(_), Numbering::Automatic { .. }) => {
                return Err(error!(ValueError, "cannot switch from {AUTOMATIC} to {MANUAL}"));
            }
            (Key::Number(index), _) => (index, Numbering::Manual),
            (Key::Text(name), _) => return self.named_argument(vm, name),
        };
        self.numbering = numbering;
        let Arguments::Call(args) = self.arguments else {
            return Err(error!(ValueError, "Format string contains positional fields"));
        };
        let argument = args.positional().get(index).map(|argument| argument.own());
        argument.ok_or_else(|| error!(IndexError, "Replacement index {index} out of range for positional args tuple"))
    }

    fn named_argument(&self, vm: &mut Vm, name: &[u8]) -> PyResult {
        match self.arguments {
            Arguments::Mapping(mapping) => vm.get_item(mapping, Str::from_encoded(name)?.any()),
            Arguments::Call(args) => match args.keywords().iter().find(|(known, _)| known.as_bytes() == name) {
                Some((_, value)) => Ok(value.own()),
                None => Err(key_error(Str::from_encoded(name)?.any())),
            },
        }
    }
}

#[methods(FORMATTING)]
impl Str {
    /// Return the text with the arguments formatted into its fields, which braces mark.
    fn format(&self, vm: &mut Vm, args: Args<'_>) -> PyResult<Owned<Str>> {
        Renderer::run(vm, self, Arguments::Call(args))
    }

    /// Like format(), with the values of the named fields taken from a mapping.
    fn format_map(&self, vm: &mut Vm, mapping: ValueRef<'_>) -> PyResult<Owned<Str>> {
        Renderer::run(vm, self, Arguments::Mapping(mapping))
    }

    fn __format__(this: Ref<'_, Str>, vm: &mut Vm, format_spec: Ref<'_, Str>) -> PyResult<Owned<Str>> {
        if format_spec.is_empty() {
            return vm.str(this.any());
        }
        let mut out = StrBuilder::default();
        Spec::parse(&format_spec, this.any())?.write_str(&mut out, &this, this.any())?;
        out.finish()
    }

    fn __mod__(this: Ref<'_, Str>, vm: &mut Vm, arguments: ValueRef<'_>) -> PyResult<Owned<Str>> {
        percent::format(vm, this.units(), this.as_bytes(), arguments)?.finish()
    }

    fn __rmod__(this: Ref<'_, Str>, vm: &mut Vm, template: ValueRef<'_>) -> PyResult {
        let formatted = template.downcast::<Str>().map(|template| Str::__mod__(template, vm, this.any()));
        formatted.map_or_else(|| Ok(not_implemented()), IntoValue::into_value)
    }
}
