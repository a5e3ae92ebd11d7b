//! `SyntaxError`

use super::{Exception, OrdinaryException};
use crate::prelude::*;

pub struct SyntaxError;

// The slots that the methods read.
const MESSAGE: usize = 1;
const FILENAME: usize = 2;
const LINE: usize = 3;
const END_LINE: usize = 6;
const LAST_DETAIL: usize = 8;

/// Invalid syntax.
#[class(
    name = "SyntaxError",
    base = OrdinaryException,
    subclassable,
    shares_payload,
    slots("msg", "filename", "lineno", "offset", "text", "end_lineno", "end_offset", "_metadata", "print_file_and_line")
)]
impl SyntaxError {
    fn __init__(this: Ref<'_, Exception>, vm: &mut Vm, args: Args<'_>) -> PyResult<()> {
        if !args.keywords().is_empty() {
            return Err(error!(TypeError, "{}() takes no keyword arguments", this.class().name()));
        }
        this.args.set(vm, Tuple::from_slice(args.positional())?);
        let mut values: Vec<Option<Value>> = args.positional().iter().take(1).map(|it| Some(it.own())).collect();
        if let [_, details] = args.positional() {
            let details = vm.collect(*details)?;
            match details.len() {
                given @ ..4 => return Err(error!(TypeError, "function takes at least 4 arguments ({given} given)")),
                given @ 8.. => return Err(error!(TypeError, "function takes at most 7 arguments ({given} given)")),
                _ => values.extend(details.into_iter().map(Some)),
            }
            if values.len() == END_LINE {
                return Err(error!(TypeError, "end_offset must be provided when end_lineno is provided"));
            }
            values.resize(LAST_DETAIL, None);
        }
        this.edit_slots(vm, |slots| (MESSAGE..).zip(values).for_each(|(slot, value)| drop(slots.replace(slot, value))));
        Ok(())
    }

    fn __str__(this: Ref<'_, Exception>, vm: &mut Vm) -> PyResult<Owned<Str>> {
        let [message, filename, line] =
            [MESSAGE, FILENAME, LINE].map(|slot| this.slot(vm, slot).map_or_else(none, Ref::own));
        let message = vm.str(message.view())?;
        let file =
            filename.view().downcast::<Str>().map(|path| path.to_string().rsplit('/').take(1).collect::<String>());
        let place: Vec<String> =
            file.into_iter().chain(line.view().as_int().map(|line| format!("line {line}"))).collect();
        if place.is_empty() { Ok(message) } else { message.concat(&*Str::new(&format!(" ({})", place.join(", ")))?) }
    }
}

pub struct IncompleteInputError;

/// Source that more lines could complete.
#[class(name = "_IncompleteInputError", base = SyntaxError, subclassable, shares_payload)]
impl IncompleteInputError {}
