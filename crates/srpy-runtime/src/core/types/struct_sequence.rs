//! Struct sequences: native tuples whose items have names, such as `time.struct_time`.
//!
//! Fields beyond the items are kept in slots, after the one that marks an instance of a subclass.

use stackref::Blueprint;

use crate::core::types::str::StrBuilder;
use crate::prelude::*;

/// Defines a class of struct sequences. `Type::build(vm, &[…])` makes an instance from a value for each field.
///
/// ```ignore
/// struct_sequence! {
///     /// The docstring.
///     pub StatResult: "os" "stat_result" (st_mode, st_ino) unnamed(1) hidden(st_atime, st_blocks)
/// }
/// ```
///
/// `unnamed(n)` adds items without a name, which are the defaults of the first `hidden` fields. Those are
/// attributes but not items. A final `sealed(true)` keeps Python from making instances. All three are optional.
#[macro_export]
macro_rules! struct_sequence {
    (
        $(#[doc = $doc:literal])*
        $visibility:vis $rust:ident : $module:literal $name:literal ($($field:ident),* $(,)?)
        $(unnamed($unnamed:literal))? $(hidden($($hidden:ident),* $(,)?))? $(sealed($sealed:literal))?
    ) => {
        $visibility struct $rust;

        const _: () = {
            use $crate::prelude::*;
            use $crate::core::types::struct_sequence::Shape;

            #[allow(non_camel_case_types)]
            enum Position { $($field,)* $($($hidden,)*)? }

            static SHAPE: Shape = Shape {
                class: <$rust as Class>::class,
                named: &[$(stringify!($field)),*],
                unnamed: 0 $(+ $unnamed)?,
                hidden: &[$($(stringify!($hidden)),*)?],
                sealed: false $(|| $sealed)?,
            };

            impl $rust {
                /// An instance with the items in order, then the hidden fields. Those left out are `None`.
                #[allow(dead_code)]
                $visibility fn build(thread: &mut Thread, values: &[Value]) -> PyResult {
                    SHAPE.build(thread, Owned::view_all(values))
                }
            }

            #[class(name = $name, module = $module, base = Tuple, shares_payload)]
            $(#[doc = $doc])*
            impl $rust {
                #[new]
                fn construct(
                    _class: ValueRef<'_>,
                    vm: &mut Vm,
                    #[named] sequence: Option<ValueRef<'_>>,
                    #[named] dict: Option<ValueRef<'_>>,
                ) -> PyResult {
                    SHAPE.construct(vm, sequence, dict)
                }

                fn __repr__(this: Ref<'_, Tuple>, vm: &mut Vm) -> PyResult<Owned<Str>> {
                    SHAPE.repr(vm, this)
                }

                fn __reduce__(this: Ref<'_, Tuple>, vm: &mut Vm) -> PyResult {
                    SHAPE.reduce(vm, this)
                }

                /// Return a copy in which the named fields have new values.
                fn __replace__(this: Ref<'_, Tuple>, vm: &mut Vm, changes: Keywords<'_>) -> PyResult {
                    SHAPE.replace(vm, this, changes)
                }

                #[constant]
                fn __match_args__() -> PyResult<Owned<Tuple>> {
                    Tuple::new(SHAPE.named.iter().map(|name| Str::intern_text(name).any().own()))
                }

                #[constant]
                fn n_sequence_fields() -> usize {
                    SHAPE.items()
                }

                #[constant]
                fn n_fields() -> usize {
                    SHAPE.items() + SHAPE.hidden.len()
                }

                #[constant]
                fn n_unnamed_fields() -> usize {
                    SHAPE.unnamed
                }

                $(#[field]
                fn $field(this: Ref<'_, Tuple>, vm: &Vm) -> Value {
                    SHAPE.field(vm, this, Position::$field as usize)
                })*

                $($(#[field]
                fn $hidden(this: Ref<'_, Tuple>, vm: &Vm) -> Value {
                    SHAPE.field(vm, this, Position::$hidden as usize)
                })*)?
            }
        };
    };
}

/// The fields of one class. [`struct_sequence!`] writes it.
#[doc(hidden)]
pub struct Shape {
    pub class: crate::core::object::native::ClassFn,
    pub named: &'static [&'static str],
    pub unnamed: usize,
    pub hidden: &'static [&'static str],
    pub sealed: bool,
}

impl Shape {
    pub fn items(&self) -> usize {
        self.named.len() + self.unnamed
    }

    fn names(&self) -> impl Iterator<Item = &'static str> {
        self.named.iter().chain(self.hidden).copied()
    }

    fn class_name(&self) -> String {
        (self.class)().display_name()
    }

    /// The field with the `index`th name.
    pub fn field(&self, thread: &Thread, this: Ref<'_, Tuple>, index: usize) -> Value {
        let field = match index.checked_sub(self.named.len()) {
            Some(hidden) => this.slot(thread, 1 + hidden),
            None => this.payload().get(index),
        };
        field.map_or_else(none, Ref::own)
    }

    pub fn build(&self, thread: &mut Thread, values: &[ValueRef<'_>]) -> PyResult {
        let (items, hidden) = values.split_at(self.items().min(values.len()));
        let blueprint = Blueprint::of_class((self.class)()).with_slots(1 + self.hidden.len() as u16);
        let instance = Tuple::build(blueprint, items)?;
        instance.view().edit_slots(thread, |slots| {
            (1..=self.hidden.len()).zip(hidden).for_each(|(slot, value)| drop(slots.replace(slot, value.own())));
        });
        instance.into_value()
    }

    fn check_length(&self, given: usize) -> PyResult<()> {
        let (least, most) = (self.items(), self.items() + self.hidden.len());
        let wanted = match given {
            _ if (least..=most).contains(&given) => return Ok(()),
            _ if least == most => format!("a {least}"),
            _ if given < least => format!("an at least {least}"),
            _ => format!("an at most {most}"),
        };
        Err(error!(TypeError, "{}() takes {wanted}-sequence ({given}-sequence given)", self.class_name()))
    }

    pub fn construct(&self, vm: &mut Vm, sequence: Option<ValueRef<'_>>, dict: Option<ValueRef<'_>>) -> PyResult {
        if self.sealed {
            return Err(error!(TypeError, "cannot create '{}' instances", self.class_name()));
        }
        let mut values = match sequence {
            Some(sequence) if vm.is_iterable(sequence) => vm.collect(sequence)?,
            Some(_) => return Err(error!(TypeError, "constructor requires a sequence")),
            None => return Err(error!(TypeError, "structseq() missing required argument 'sequence' (pos 1)")),
        };
        let not_a_dict = || error!(TypeError, "{}() takes a dict as second arg, if any", self.class_name());
        let dict =
            dict.map_or_else(|| Ok(Dict::new()), |dict| dict.downcast::<Dict>().ok_or_else(not_a_dict)?.copy(vm))?;
        self.check_length(values.len())?;
        for name in &self.hidden[values.len() - self.items()..] {
            values.push(dict.remove_str(vm, Str::intern_text(name)).unwrap_or_else(none));
        }
        if dict.len(vm) != 0 {
            return Err(error!(TypeError, "{}() got duplicate or unexpected field name(s)", self.class_name()));
        }
        for position in self.items()..values.len().min(self.items() + self.unnamed) {
            if values[position].view().is_none() {
                values[position] = values[position - self.unnamed].clone();
            }
        }
        self.build(vm, Owned::view_all(&values))
    }

    pub fn repr(&self, vm: &mut Vm, this: Ref<'_, Tuple>) -> PyResult<Owned<Str>> {
        let mut text = StrBuilder::default();
        text.push(&self.class_name())?;
        text.push("(")?;
        for (index, (name, item)) in self.names().zip(this.iter()).enumerate() {
            [if index == 0 { "" } else { ", " }, name, "="].into_iter().try_for_each(|part| text.push(part))?;
            text.push_str(&*vm.repr(item)?)?;
        }
        text.push(")")?;
        text.finish()
    }

    pub fn reduce(&self, vm: &mut Vm, this: Ref<'_, Tuple>) -> PyResult {
        let hidden = (self.named.len()..).zip(self.hidden);
        let hidden =
            Dict::from_names(hidden.map(|(index, name)| (Str::intern_text(name), self.field(vm, this, index))));
        (this.class(), (Tuple::from_slice(this.as_slice()), hidden)).into_value()
    }

    pub fn replace(&self, vm: &mut Vm, this: Ref<'_, Tuple>, changes: Keywords<'_>) -> PyResult {
        if self.unnamed != 0 {
            let class = self.class_name();
            return Err(error!(
                TypeError,
                "__replace__() is not supported for {class} because it has unnamed field(s)"
            ));
        }
        let changes = changes.to_dict(vm)?;
        let mut values = Vec::new();
        for (index, name) in self.names().enumerate() {
            values.push(changes.remove_str(vm, Str::intern_text(name)).unwrap_or_else(|| self.field(vm, this, index)));
        }
        if changes.len(vm) != 0 {
            let unexpected = List::from_vec(changes.to_pairs(vm).into_iter().map(|(name, _)| name).collect())?;
            return Err(error!(TypeError, "Got unexpected field name(s): {}", *vm.repr(unexpected.any())?));
        }
        self.build(vm, Owned::view_all(&values))
    }
}
