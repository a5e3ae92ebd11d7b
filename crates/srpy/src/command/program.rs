//! Finding the program and running it as `__main__`.

use std::ffi::OsStr;
use std::io::Read;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use srpy_runtime::prelude::*;
use srpy_runtime::types::module::Module;
use srpy_stdlib::decode_os;

use super::options::{Invocation, Program};

pub fn run(vm: &mut Vm, invocation: &Invocation, main: Owned<Module>) -> PyResult<()> {
    let add_folder = |vm: &mut Vm, folder: &Path| {
        if invocation.config.safe_path { Ok(()) } else { add_script_folder(vm, folder) }
    };
    match &invocation.program {
        Program::Text(text) => {
            add_folder(vm, Path::new(""))?;
            run_source(vm, &main, text.as_bytes(), name!("<string>"))
        }
        Program::Module(name) => {
            std::env::current_dir().map_or(Ok(()), |folder| add_folder(vm, &folder))?;
            run_module(vm, name, true)
        }
        Program::Path(path) => {
            let path = std::env::current_dir().unwrap_or_default().join(path);
            let real = path.canonicalize().unwrap_or_else(|_| path.clone());
            add_folder(vm, real.parent().unwrap_or(&real))?;
            run_script(vm, invocation, &main, &path)
        }
        Program::StandardInput => {
            add_folder(vm, Path::new(""))?;
            let mut source = Vec::new();
            vm.blocking(|| std::io::stdin().read_to_end(&mut source)).map_err(|error| vm.os_error(error))?;
            run_file(vm, &main, &source, name!("<stdin>"))
        }
    }
}

fn add_script_folder(vm: &mut Vm, folder: &Path) -> PyResult<()> {
    let (folder, path) = (decode_os(folder.as_os_str())?, vm.sys_attr(name!("path")).unwrap_or_else(none));
    vm.call_method(path.view(), name!("insert"), &[int(0).view(), folder.any()])?;
    vm.set_script_folder(folder);
    Ok(())
}

fn run_module(vm: &mut Vm, name: &OsStr, sets_first_argument: bool) -> PyResult<()> {
    let run = vm.import_attr("runpy", name!("_run_module_as_main"))?;
    vm.call(run.view(), &[decode_os(name)?.any(), Ref::bool(sets_first_argument)]).map(drop)
}

fn run_script(vm: &mut Vm, invocation: &Invocation, main: &Module, path: &Path) -> PyResult<()> {
    let filename = decode_os(path.as_os_str())?;
    let source = match vm.blocking(|| std::fs::read(path)) {
        Ok(source) => source,
        Err(error) => {
            let command = invocation.config.command_line.first().map_or("srpy".into(), |name| name.to_string_lossy());
            let (number, text) = (error.raw_os_error().unwrap_or_default(), error.to_string());
            let (shown, reason) = (vm.repr(filename.any())?, text.split(" (os error").next().unwrap_or_default());
            vm.write_error(&format!("{command}: can't open file {}: [Errno {number}] {reason}\n", *shown));
            return Err(vm.raise(exc::SystemExit::class(), &[int(2).view()]));
        }
    };
    // The line's end stays, so that the others keep their numbers.
    let skipped = source.iter().take_while(|&&byte| invocation.skips_first_line && byte != b'\n').count();
    run_file(vm, main, &source[skipped..], filename.view())
}

fn run_file(vm: &mut Vm, main: &Module, source: &[u8], filename: Ref<'_, Str>) -> PyResult<()> {
    main.add(vm, "__file__", filename)?;
    main.add(vm, "__cached__", ())?;
    run_source(vm, main, source, filename)
}

fn run_source(vm: &mut Vm, main: &Module, source: &[u8], filename: Ref<'_, Str>) -> PyResult<()> {
    let code = vm.compile_bytes(source, filename, vm.compile_options(srpy_compiler::Mode::Exec))?;
    vm.run_code(code.view(), main.namespace.clone(), None).map(drop)
}
