//! Finding the program and running it as `__main__`.

use std::ffi::OsStr;
use std::io::Read;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use srpy_compiler::Mode;
use srpy_runtime::core::types::code::Code;
use srpy_runtime::core::types::module::Module;
use srpy_runtime::prelude::*;
use srpy_stdlib::decode_os;

use super::options::{Invocation, Program};

const PYC_HEADER_LEN: usize = 16;
/// The record that ends a zip file, which a comment of up to 64 KiB may follow.
const ZIP_END: &[u8] = b"PK\x05\x06";

pub fn run(vm: &mut Vm, invocation: &Invocation, main: &Module) -> PyResult<()> {
    match &invocation.program {
        Program::Text(text) => {
            add_script_folder(vm, invocation, Path::new(""))?;
            run_text(vm, main, text)
        }
        Program::Module(name) => {
            std::env::current_dir().map_or(Ok(()), |folder| add_script_folder(vm, invocation, &folder))?;
            run_module(vm, name, true)
        }
        Program::Path(path) => run_path(vm, invocation, main, &std::env::current_dir().unwrap_or_default().join(path)),
        Program::StandardInput => {
            add_script_folder(vm, invocation, Path::new(""))?;
            vm.audit("cpython.run_stdin", &[])?;
            if invocation.is_interactive() {
                return interact(vm, true);
            }
            let mut source = Vec::new();
            vm.blocking(|| std::io::stdin().read_to_end(&mut source)).map_err(|error| vm.os_error(error))?;
            let options = vm.compile_options(Mode::Exec);
            let code = vm.compile_bytes(&source, name!("<stdin>"), options)?;
            run_file(vm, main, code.view(), name!("<stdin>"))
        }
    }
}

pub fn interact(vm: &mut Vm, is_whole_program: bool) -> PyResult<()> {
    let interact = vm.import_attr("_srpy_prompt", name!("interact"))?;
    vm.call(interact.view(), &[Ref::bool(is_whole_program)]).map(drop)
}

fn search_first(vm: &mut Vm, entry: Ref<'_, Str>) -> PyResult<()> {
    let path = vm.sys_attr(name!("path")).unwrap_or_else(none);
    vm.call_method(path.view(), name!("insert"), &[int(0).view(), entry.any()]).map(drop)
}

fn add_script_folder(vm: &mut Vm, invocation: &Invocation, folder: &Path) -> PyResult<()> {
    if invocation.config.safe_path {
        return Ok(());
    }
    let folder = decode_os(folder.as_os_str())?;
    vm.set_script_folder(folder.clone());
    search_first(vm, folder.view())
}

/// Removes the indentation that all lines with text have.
fn dedent(text: &str) -> String {
    let indentation = |line: &str| line.bytes().take_while(|byte| b" \t".contains(byte)).count();
    let is_blank = |line: &str| matches!(&line[indentation(line)..], "" | "\n");
    let margins = text.split_inclusive('\n').filter(|line| !is_blank(line)).map(|line| &line[..indentation(line)]);
    let margin =
        margins.reduce(|left, right| &left[..left.bytes().zip(right.bytes()).take_while(|(a, b)| a == b).count()]);
    let Some(margin) = margin.filter(|margin| !margin.is_empty()) else { return text.into() };
    text.split_inclusive('\n')
        .map(|line| &line[if is_blank(line) { indentation(line) } else { margin.len() }..])
        .collect()
}

fn run_text(vm: &mut Vm, main: &Module, text: &OsStr) -> PyResult<()> {
    let text = decode_os(text)?;
    vm.audit("cpython.run_command", &[text.any()])?;
    let source =
        text.to_str().inspect_err(|_| vm.write_error("Unable to decode the command from the command line:\n"))?;
    let source = dedent(source) + "\n";
    let code = vm.compile(&source, name!("<string>"), Mode::Exec)?;
    // So that tracebacks show its lines. `linecache` takes this when it is imported, if it has not been yet.
    let entry = Tuple::from_slice(&[code.any(), Str::new(&source)?.any(), name!("<string>").any()])?;
    if vm.interpreter().modules.get_str(vm, name!("linecache")).is_some() {
        let register = vm.import_attr("linecache", name!("_register_code"))?;
        vm.call(register.view(), entry.as_slice())?;
    } else {
        vm.interpreter().sys.set_str(vm, name!("_command_source"), entry.into_any())?;
    }
    vm.run_code(code.view(), main.namespace.clone(), None).map(drop)
}

fn run_module(vm: &mut Vm, name: &OsStr, sets_first_argument: bool) -> PyResult<()> {
    let (run, name) = (vm.import_attr("runpy", name!("_run_module_as_main"))?, decode_os(name)?);
    vm.audit("cpython.run_module", &[name.any()])?;
    vm.call(run.view(), &[name.any(), Ref::bool(sets_first_argument)]).map(drop)
}

fn run_path(vm: &mut Vm, invocation: &Invocation, main: &Module, path: &Path) -> PyResult<()> {
    let (filename, contents) = (decode_os(path.as_os_str())?, vm.blocking(|| std::fs::read(path)));
    let may_be_zip =
        |contents: &Vec<u8>| contents.windows(ZIP_END.len()).rev().take(1 << 17).any(|part| part == ZIP_END);
    if contents.as_ref().map_or(true, may_be_zip) {
        let finder = vm.import_attr("_frozen_importlib_external", name!("PathFinder"))?;
        if !vm.call_method(finder.view(), name!("_path_importer_cache"), &[filename.any()])?.view().is_none() {
            search_first(vm, filename.view())?;
            return run_module(vm, OsStr::new("__main__"), false);
        }
    }
    let real = path.canonicalize().unwrap_or_else(|_| path.into());
    add_script_folder(vm, invocation, real.parent().unwrap_or(&real))?;
    let contents =
        contents.map_err(|error| cannot_open(vm, invocation, filename.view(), error).unwrap_or_else(|error| error))?;

    let is_compiled = path.as_os_str().as_bytes().ends_with(b".pyc") || has_magic_number(&contents);
    let loader = if is_compiled { name!("SourcelessFileLoader") } else { name!("SourceFileLoader") };
    let loader = vm.import_attr("_frozen_importlib_external", loader)?;
    let loader = vm.call(loader.view(), &[name!("__main__").any(), filename.any()])?;
    main.add(vm, "__loader__", loader)?;
    let code = if is_compiled {
        load_compiled(vm, &contents)?
    } else {
        // The line's end stays, so that the others keep their numbers.
        let skipped = contents.iter().take_while(|&&byte| invocation.skips_first_line && byte != b'\n').count();
        let options = vm.compile_options(Mode::Exec);
        refuse_null_bytes(vm, &contents, filename.view())?;
        vm.compile_bytes(&contents[skipped..], filename.view(), options)?
    };
    run_file(vm, main, code.view(), filename.view())
}

/// Unlike `compile`, it says where the first one is.
fn refuse_null_bytes(vm: &mut Vm, source: &[u8], filename: Ref<'_, Str>) -> PyResult<()> {
    let Some(position) = source.iter().position(|&byte| byte == 0) else { return Ok(()) };
    let lines = source[..position].split(|&byte| byte == b'\n').enumerate();
    let (index, start) = lines.last().unwrap_or_default();
    let text = Str::new(&String::from_utf8_lossy(start))?;
    let place = Tuple::from_slice(&[filename.any(), int(index as i64 + 1).view(), int(0).view(), text.any()])?;
    let message = Str::new("source code cannot contain null bytes")?;
    Err(vm.raise(exc::SyntaxError::class(), &[message.any(), place.any()]))
}

/// Reports a script that cannot be read, and returns the exit that follows.
fn cannot_open(vm: &mut Vm, invocation: &Invocation, filename: Ref<'_, Str>, error: std::io::Error) -> PyResult<PyErr> {
    let command = invocation.config.command_line.first().map_or("srpy".into(), |name| name.to_string_lossy());
    let error = vm.os_error(error);
    let (filename, reason) = (vm.repr(filename.any())?, vm.str(error.0.any())?);
    vm.write_error(&format!("{command}: can't open file {}: {}\n", *filename, *reason));
    Ok(vm.raise(exc::SystemExit::class(), &[int(2).view()]))
}

fn has_magic_number(contents: &[u8]) -> bool {
    contents.starts_with(&srpy_stdlib::PYC_MAGIC_NUMBER.to_le_bytes())
}

fn load_compiled(vm: &mut Vm, contents: &[u8]) -> PyResult<Owned<Code>> {
    if !has_magic_number(contents) {
        return Err(error!(RuntimeError, "Bad magic number in .pyc file"));
    }
    let loads = vm.import_attr("marshal", name!("loads"))?;
    let code = vm.call(loads.view(), &[Bytes::new(contents.get(PYC_HEADER_LEN..).unwrap_or_default())?.any()]);
    code.ok().and_then(|code| code.downcast().ok()).ok_or_else(|| error!(RuntimeError, "Bad code object in .pyc file"))
}

fn run_file(vm: &mut Vm, main: &Module, code: Ref<'_, Code>, filename: Ref<'_, Str>) -> PyResult<()> {
    vm.audit("cpython.run_file", &[filename.any()])?;
    main.add(vm, "__file__", filename)?;
    main.add(vm, "__cached__", ())?;
    vm.run_code(code, main.namespace.clone(), None).map(drop)
}
