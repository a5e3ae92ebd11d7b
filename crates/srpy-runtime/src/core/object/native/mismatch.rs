//! The errors for arguments that do not fit a native function's parameters.
//!
//! CPython words them in three ways: for a special method that has a type slot, for a function whose parameters are
//! all positional, and for one that takes keywords. Only the second names the function's class or module.

use super::{Args, Member, NativeFn, Signature};
use crate::base::text::suggest::did_you_mean;
use crate::core::types::native::is_slot;
use crate::prelude::*;

fn arguments(count: usize, sort: &str) -> String {
    format!("{count} {sort}argument{}", if count == 1 { "" } else { "s" })
}

/// Whether calling `member` runs `call`.
fn runs(member: &Member, call: NativeFn) -> bool {
    let (Member::Method(def) | Member::ClassMethod(def) | Member::Function(def)) = member else { return false };
    std::ptr::fn_addr_eq(def.call, call)
}

/// The built-in class that has the method `call`, among the ancestors of `receiver` or of its class.
fn class_of(thread: &Thread, call: NativeFn, receiver: ValueRef<'_>) -> Option<&'static str> {
    let classes = receiver.downcast::<Type>().into_iter().chain([receiver.class()]);
    let mut ancestors =
        classes.flat_map(|class| class.payload().ancestors(thread)).filter_map(|class| class.builtin_definition());
    ancestors.find(|class| class.all_members().any(|member| runs(member, call))).map(|class| class.name)
}

fn module_of(vm: &Vm, call: NativeFn) -> Option<&'static str> {
    let has_it = |members: &&'static [Member]| members.iter().any(|member| runs(member, call));
    vm.interpreter().native_modules.iter().find(|module| module.members.iter().any(has_it)).map(|module| module.name)
}

impl Signature {
    /// The error for a call of `call`, which has this signature. A method's `args` follow its `receiver`.
    #[cold]
    #[inline(never)]
    pub fn refuse(&self, vm: &Vm, call: NativeFn, receiver: Option<ValueRef<'_>>, args: Args<'_>) -> PyErr {
        let name = self.function;
        match receiver.map_or_else(|| module_of(vm, call), |receiver| class_of(vm, call, receiver)) {
            Some(class) if receiver.is_some() && is_slot(class, name) && !self.takes_names() => self.explain_slot(args),
            // A constructor goes by the name of its class alone.
            Some(owner) if receiver.is_none() || owner != name && name != "__new__" => {
                self.explain(&format!("{owner}.{name}"), args)
            }
            _ => self.explain(name, args),
        }
    }

    fn takes_names(&self) -> bool {
        self.parameters.iter().any(|parameter| parameter.named)
    }

    /// The least and the most positional arguments.
    fn bounds(&self) -> (usize, usize) {
        let least = self.parameters[..self.positional].iter().filter(|parameter| parameter.required).count();
        (least, if self.takes_rest { usize::MAX } else { self.positional })
    }

    fn explain_slot(&self, args: Args<'_>) -> PyErr {
        let (name, given) = (self.function, args.positional().len());
        match (name, self.bounds()) {
            _ if args.names.is_some() && !self.takes_keywords => {
                error!(TypeError, "wrapper {name}() takes no keyword arguments")
            }
            ("__pow__" | "__rpow__" | "__ipow__", _) => error!(TypeError, "expected 1 or 2 arguments, got {given}"),
            ("__buffer__" | "__release_buffer__", _) => self.wrong_count(given),
            (_, (least @ (0 | 1), most)) if least == most => {
                error!(TypeError, "expected {}, got {given}", arguments(most, ""))
            }
            _ => self.wrong_count(given),
        }
    }

    fn wrong_count(&self, given: usize) -> PyErr {
        let (bound, limit) = match self.bounds() {
            (least, most) if least == most => ("", most),
            (least, _) if given < least => ("at least ", least),
            (_, most) => ("at most ", most),
        };
        error!(TypeError, "{} expected {bound}{}, got {given}", self.function, arguments(limit, ""))
    }

    /// `qualified` is the function's name after that of its class or module.
    #[cold]
    pub(super) fn explain(&self, qualified: &str, args: Args<'_>) -> PyErr {
        let given = args.positional().len();
        match self.bounds() {
            // These two have a second parser, for calls without keywords.
            _ if matches!(self.function, "int" | "str") && args.names.is_none() => self.wrong_count(given),
            _ if self.takes_names() => error!(TypeError, "{}", self.complaint_with_names(args)),
            _ if args.names.is_some() && !self.takes_keywords => {
                error!(TypeError, "{qualified}() takes no keyword arguments")
            }
            (0, 0) if self.takes_keywords => error!(TypeError, "{}() takes no positional arguments", self.function),
            (0, 0) => error!(TypeError, "{qualified}() takes no arguments ({given} given)"),
            (1, 1) => error!(TypeError, "{qualified}() takes exactly one argument ({given} given)"),
            _ => self.wrong_count(given),
        }
    }

    fn complaint_with_names(&self, args: Args<'_>) -> String {
        let (function, (least, most)) = (self.function, self.bounds());
        let (given, all) = (args.positional().len(), args.values.len());
        let takes = |bound, limit, sort, given| {
            format!("{function}() takes {bound} {} ({given} given)", arguments(limit, sort))
        };
        if all > self.parameters.len() && !self.takes_rest && !self.takes_keywords {
            return takes("at most", self.parameters.len(), if given == 0 { "keyword " } else { "" }, all);
        }
        let unnamed = self.parameters.iter().filter(|parameter| parameter.required && !parameter.named).count();
        match given {
            1.. if most == 0 => return format!("{function}() takes no positional arguments"),
            _ if given > most => {
                return takes(if least < most { "at most" } else { "exactly" }, most, "positional ", given);
            }
            _ if given < unnamed && self.takes_rest => {
                return format!("{function} expected at least {}, got {given}", arguments(unnamed, ""));
            }
            _ if given < unnamed => {
                return takes(if unnamed < most { "at least" } else { "exactly" }, unnamed, "positional ", given);
            }
            _ => {}
        }
        let placed = given.min(self.positional);
        let keywords = || args.keywords().iter().map(|(name, _)| (name, self.position_of(&name)));
        for (index, parameter) in self.parameters.iter().enumerate().skip(placed) {
            if parameter.required && keywords().all(|(_, position)| position != Some(index)) {
                return format!("{function}() missing required argument '{}' (pos {})", parameter.name, index + 1);
            }
        }
        let repeated = keywords().find_map(|(name, position)| Some((name, position.filter(|&index| index < placed)?)));
        match (repeated, keywords().find(|(_, position)| position.is_none())) {
            (Some((name, index)), _) => {
                format!("argument for {function}() given by name ('{}') and position ({})", *name, index + 1)
            }
            (_, Some((name, _))) => {
                let known = self
                    .parameters
                    .iter()
                    .filter(|parameter| parameter.named)
                    .map(|parameter| parameter.name.as_bytes());
                format!(
                    "{function}() got an unexpected keyword argument '{}'{}",
                    *name,
                    did_you_mean(name.as_bytes(), known)
                )
            }
            _ => format!("{function}() got multiple values for a keyword argument"),
        }
    }
}
