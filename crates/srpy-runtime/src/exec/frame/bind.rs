//! Matches the arguments of a call to the parameters of a Python function. No Python code runs meanwhile.

use stackref::StackRef;

use crate::core::types::code::Code;
use crate::core::types::function::Function;
use crate::prelude::*;

/// `slots` are the new frame's locals, all null. `hold` makes the reference that a slot keeps to an argument.
pub(super) fn bind(
    thread: &mut Thread,
    function: Ref<'_, Function>,
    code: Ref<'_, Code>,
    args: Args<'_>,
    slots: &mut [StackRef<'static>],
    hold: impl Fn(ValueRef<'_>) -> StackRef<'static>,
) -> PyResult<()> {
    let signature = code.compiled.signature;
    if code.compiled.argument_count() != signature.parameter_count() {
        slots[0] = hold(args.values.first().copied().unwrap_or(Ref::none()));
        return Ok(());
    }
    let (positional, named) = (signature.positional as usize, (signature.positional + signature.keyword_only) as usize);
    let (given, extra) = args.positional().split_at(args.positional().len().min(positional));
    slots.iter_mut().zip(given).for_each(|(slot, &value)| *slot = hold(value));
    if signature.has_star_args {
        slots[named] = StackRef::steal(Tuple::from_slice(extra)?);
    }
    let others = signature.has_star_keywords.then(Dict::new);
    for (name, value) in args.keywords().iter() {
        let mut parameters = signature.positional_only as usize..named;
        let index = parameters.clone().find(|&index| code.local_names()[index].view().is(name));
        match (index.or_else(|| parameters.find(|&index| *code.local_names()[index] == *name)), &others) {
            (Some(index), _) if slots[index].is_null() => slots[index] = hold(value),
            (Some(_), _) => {
                return Err(complain(thread, function, &format!("got multiple values for argument '{}'", *name)));
            }
            (None, Some(others)) => drop(others.set_str(thread, name, value.own())?),
            (None, None) => return Err(complain(thread, function, &unexpected_keyword(code, args, name))),
        }
    }
    if let Some(others) = others {
        slots[named + usize::from(signature.has_star_args)] = StackRef::steal(others);
    }

    let defaults = function.defaults.get(thread).map_or(&[][..], |defaults| defaults.payload().as_slice());
    if !extra.is_empty() && !signature.has_star_args {
        let keyword_only = slots[positional..named].iter().filter(|slot| !slot.is_null()).count();
        return Err(complain(
            thread,
            function,
            &too_many(positional, defaults.len(), args.positional().len(), keyword_only),
        ));
    }
    for (slot, &default) in
        slots[given.len()..positional].iter_mut().rev().zip(defaults.iter().rev()).filter(|(slot, _)| slot.is_null())
    {
        *slot = StackRef::new(default);
    }
    if let Some(defaults) = function.keyword_defaults.get(thread) {
        for (slot, name) in
            slots.iter_mut().zip(code.local_names()).take(named).skip(positional).filter(|(slot, _)| slot.is_null())
        {
            *slot = defaults.get_str(thread, name.view()).map_or(StackRef::NULL, StackRef::new);
        }
    }
    for (sort, range) in [("positional", given.len()..positional), ("keyword-only", positional..named)] {
        if slots[range.clone()].iter().any(StackRef::is_null) {
            let names: Vec<String> = range
                .filter(|&index| slots[index].is_null())
                .map(|index| format!("'{}'", *code.local_names()[index]))
                .collect();
            return Err(complain(thread, function, &missing(sort, &names)));
        }
    }
    Ok(())
}

#[cold]
fn complain(thread: &Thread, function: Ref<'_, Function>, complaint: &str) -> PyErr {
    error!(TypeError, "{}() {complaint}", function.qualified_name(thread))
}

fn plural(count: usize) -> &'static str {
    if count == 1 { "" } else { "s" }
}

fn unexpected_keyword(code: Ref<'_, Code>, args: Args<'_>, name: Ref<'_, Str>) -> String {
    let positional_only = code.local_names()[..code.compiled.signature.positional_only as usize].iter();
    let misused: Vec<String> = positional_only
        .filter(|known| args.keywords().iter().any(|(name, _)| *name == ***known))
        .map(|name| name.to_string())
        .collect();
    match misused.as_slice() {
        [] => {
            let signature = &code.compiled.signature;
            let named = signature.positional_only as usize..(signature.positional + signature.keyword_only) as usize;
            let known = code.local_names()[named].iter().map(|known| known.as_bytes());
            let advice = crate::base::text::suggest::did_you_mean(name.as_bytes(), known);
            format!("got an unexpected keyword argument '{}'{advice}", *name)
        }
        _ => format!("got some positional-only arguments passed as keyword arguments: '{}'", misused.join(", ")),
    }
}

fn too_many(parameters: usize, defaults: usize, given: usize, keyword_only: usize) -> String {
    let takes = match defaults {
        0 => format!("{parameters} positional argument{}", plural(parameters)),
        _ => format!("from {} to {parameters} positional arguments", parameters.saturating_sub(defaults)),
    };
    let also = match keyword_only {
        0 => String::new(),
        count => format!(" positional argument{} (and {count} keyword-only argument{})", plural(given), plural(count)),
    };
    format!("takes {takes} but {given}{also} {} given", if given == 1 && keyword_only == 0 { "was" } else { "were" })
}

fn missing(sort: &str, names: &[String]) -> String {
    let list = match names {
        [first, second] => format!("{first} and {second}"),
        [others @ .., last] if !others.is_empty() => format!("{}, and {last}", others.join(", ")),
        _ => names.concat(),
    };
    format!("missing {} required {sort} argument{}: {list}", names.len(), plural(names.len()))
}
