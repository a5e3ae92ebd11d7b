//! `print`, `input` and `open`.

use smallvec::SmallVec;
use srpy_runtime::core::types::module::Module;
use srpy_runtime::prelude::*;

use super::Builtins;
use crate::modules::io::{TextIOWrapper, open_function, unpatched};

fn standard_stream(vm: &Vm, name: Ref<'_, Str>) -> PyResult {
    vm.sys_attr(name).ok_or_else(|| error!(RuntimeError, "lost sys.{}", *name))
}

fn text_or<'a>(given: Option<ValueRef<'a>>, default: Ref<'a, Str>, parameter: &str) -> PyResult<ValueRef<'a>> {
    match given {
        Some(other) if other.downcast::<Str>().is_none() => {
            Err(error!(TypeError, "{parameter} must be None or a string, not {}", other.type_name()))
        }
        _ => Ok(given.unwrap_or(default.any())),
    }
}

/// Whether turning it into text runs no code of the program.
fn is_plain(value: ValueRef<'_>) -> bool {
    value.downcast_slotless::<Str>().is_some() || value.class_object().is_none()
}

fn write(vm: &mut Vm, file: ValueRef<'_>, value: ValueRef<'_>) -> PyResult<()> {
    let text = vm.str(value)?;
    vm.call_method(file, name!("write"), &[text.any()]).map(drop)
}

fn is_terminal_at(vm: &mut Vm, stream: ValueRef<'_>, fd: i32) -> bool {
    let number = vm.call_method(stream, name!("fileno"), &[]);
    number.is_ok_and(|number| number.view().as_int() == Some(fd.into())) && crate::ffi::is_terminal(fd)
}

/// The function that reads a line, if `readline` has been imported and the streams are the process's terminal.
fn line_editor(vm: &mut Vm, input: ValueRef<'_>, output: ValueRef<'_>) -> PyResult<Option<Value>> {
    let readline = vm.interpreter().modules.get_str(vm, name!("readline")).map(Ref::own);
    match readline.filter(|_| is_terminal_at(vm, input, 0) && is_terminal_at(vm, output, 1)) {
        Some(readline) => vm.find_attr(readline.view(), name!("_read_line")),
        None => Ok(None),
    }
}

#[functions(CONSOLE)]
impl Builtins {
    #[init]
    fn add_open(module: Ref<'_, Module>, vm: &mut Vm) -> PyResult<()> {
        let open = open_function(vm);
        module.add(vm, "open", open)
    }

    /// Write values as text to file, by default sys.stdout, with sep between them and end after them.
    fn print(
        vm: &mut Vm,
        values: &[ValueRef<'_>],
        #[keyword]
        #[or_none]
        sep: Option<ValueRef<'_>>,
        #[keyword]
        #[or_none]
        end: Option<ValueRef<'_>>,
        #[keyword]
        #[or_none]
        file: Option<ValueRef<'_>>,
        #[keyword] flush: Option<bool>,
    ) -> PyResult<()> {
        let file = file.map_or_else(|| standard_stream(vm, name!("stdout")), |file| Ok(file.own()))?;
        if file.view().is_none() {
            return Ok(());
        }
        let (separator, end) = (text_or(sep, name!(" "), "sep")?, text_or(end, name!("\n"), "end")?);
        let mut pieces = values.iter().flat_map(|&value| [separator, value]).skip(1).chain([end]);
        match unpatched::<TextIOWrapper>(vm, file.view(), name!("write")) {
            // One step is quicker, and keeps the lines of several threads whole.
            Some(stream) if pieces.clone().all(is_plain) => {
                let texts = pieces.map(|piece| vm.str(piece)).collect::<PyResult<SmallVec<[_; 8]>>>()?;
                TextIOWrapper::write_all(stream, vm, &texts)?;
            }
            _ => pieces.try_for_each(|piece| write(vm, file.view(), piece))?,
        }
        if flush == Some(true) {
            vm.call_method(file.view(), name!("flush"), &[])?;
        }
        Ok(())
    }

    /// Write prompt to sys.stdout, read a line from sys.stdin, and return it without its end.
    fn input(vm: &mut Vm, prompt: Option<ValueRef<'_>>) -> PyResult {
        let [input, output, errors] = [name!("stdin"), name!("stdout"), name!("stderr")].map(|name| {
            let stream = standard_stream(vm, name)?;
            if stream.view().is_none() { Err(error!(RuntimeError, "lost sys.{}", *name)) } else { Ok(stream) }
        });
        let (input, output, errors) = (input?, output?, errors?);
        vm.audit("builtins.input", &[prompt.unwrap_or(Ref::none())])?;
        // The line can be read even if these cannot be flushed.
        drop(vm.call_method(errors.view(), name!("flush"), &[]));
        if let Some(editor) = line_editor(vm, input.view(), output.view())? {
            let prompt = prompt.map_or_else(|| Ok(Str::empty()), |prompt| vm.str(prompt))?;
            if prompt.as_bytes().contains(&0) {
                return Err(error!(ValueError, "input: prompt string cannot contain null characters"));
            }
            drop(vm.call_method(output.view(), name!("flush"), &[]));
            let line = vm.call(editor.view(), &[prompt.any()])?;
            return vm.audit("builtins.input/result", &[line.view()]).map(|()| line);
        }
        prompt.map_or(Ok(()), |prompt| write(vm, output.view(), prompt))?;
        drop(vm.call_method(output.view(), name!("flush"), &[]));
        let line = vm.call_method(input.view(), name!("readline"), &[])?;
        let (text, bytes) = (line.view().downcast::<Str>(), line.view().downcast::<Bytes>());
        let contents = text.map(|text| text.payload().as_bytes()).or(bytes.map(|bytes| bytes.payload().as_bytes()));
        match contents.ok_or_else(|| error!(TypeError, "object.readline() returned non-string"))? {
            [] => Err(error!(EOFError, "EOF when reading a line")),
            [contents @ .., b'\n'] if text.is_some() => Str::from_encoded(contents).into_value(),
            [contents @ .., b'\n'] => Bytes::new(contents).into_value(),
            _ => Ok(line.clone()),
        }
    }
}
