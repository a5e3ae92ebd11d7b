//! The `srpy` command as a user meets it. Each expectation is what CPython 3.14 gives, unless a test says otherwise.

use std::ffi::OsStr;
use std::io::{Read, Write};
use std::os::unix::process::ExitStatusExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::{fs, thread};

/// An empty folder for one test, in which the command runs.
struct Folder(PathBuf);

struct Outcome {
    status: i32,
    output: String,
    errors: String,
}

impl Folder {
    fn new() -> Folder {
        let path = Path::new(env!("CARGO_TARGET_TMPDIR")).join("command").join(thread::current().name().unwrap());
        drop(fs::remove_dir_all(&path));
        fs::create_dir_all(&path).unwrap();
        Folder(path.canonicalize().unwrap())
    }

    fn with(self, name: &str, contents: impl AsRef<[u8]>) -> Folder {
        let path = self.0.join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, contents).unwrap();
        self
    }

    fn command_of(&self, program: impl AsRef<OsStr>, arguments: &[&str]) -> Command {
        let mut command = Command::new(program);
        command.args(arguments).current_dir(&self.0).env_clear().env("HOME", &self.0).env("LANG", "C.UTF-8");
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    fn command(&self, arguments: &[&str]) -> Command {
        self.command_of(env!("CARGO_BIN_EXE_srpy"), arguments)
    }

    /// The folder's own path reads as `.` in the outcome, and death by a signal as its negated number.
    fn finish(&self, command: &mut Command, input: &str) -> Outcome {
        let mut child = command.spawn().unwrap();
        child.stdin.take().unwrap().write_all(input.as_bytes()).unwrap();
        let result = child.wait_with_output().unwrap();
        let text = |bytes| String::from_utf8_lossy(bytes).replace(self.0.to_str().unwrap(), ".");
        let status = result.status.code().unwrap_or_else(|| -result.status.signal().unwrap());
        Outcome { status, output: text(&result.stdout), errors: text(&result.stderr) }
    }

    fn run(&self, arguments: &[&str]) -> Outcome {
        self.finish(&mut self.command(arguments), "")
    }
}

impl Outcome {
    #[track_caller]
    fn prints(&self, output: &str) {
        assert_eq!((self.status, &*self.output, &*self.errors), (0, output, ""));
    }

    #[track_caller]
    fn fails(&self, status: i32, end_of_errors: &str) {
        assert!(self.status == status && self.errors.ends_with(end_of_errors), "{}\n{}", self.status, self.errors);
    }
}

fn run(text: &str) -> Outcome {
    Folder::new().run(&["-c", text])
}

const SHOW: &str = "import sys; print(__name__, sys.argv, repr(sys.path[0]))";

#[test]
fn each_kind_of_program_gets_its_arguments_and_folder() {
    let folder = Folder::new().with("tools/é.py", SHOW).with("module.py", SHOW).with("app/__main__.py", SHOW);
    folder.run(&["tools/é.py", "-x", "1"]).prints("__main__ ['tools/é.py', '-x', '1'] './tools'\n");
    folder.run(&["-c", SHOW, "-x"]).prints("__main__ ['-c', '-x'] ''\n");
    folder.run(&["-m", "module", "-x"]).prints("__main__ ['./module.py', '-x'] '.'\n");
    folder.run(&["app", "1"]).prints("__main__ ['app', '1'] './app'\n");
    folder.finish(&mut folder.command(&["-", "1"]), SHOW).prints("__main__ ['-', '1'] ''\n");
    folder.finish(&mut folder.command(&[]), SHOW).prints("__main__ [''] ''\n");
    folder.run(&["-m", "zipapp", "app"]).prints("");
    folder.run(&["app.pyz"]).prints("__main__ ['app.pyz'] './app.pyz'\n");
    folder.run(&["-c", "import py_compile; py_compile.compile('module.py', 'made.pyc')"]).prints("");
    folder.run(&["made.pyc"]).prints("__main__ ['made.pyc'] '.'\n");
}

#[test]
fn flags_join_and_reach_sys() {
    let show = "import sys; f = sys.flags; print(f.optimize, f.isolated, f.no_site, f.safe_path, sys.warnoptions, sys._xoptions)";
    let folder = Folder::new();
    folder
        .run(&["-OOIS", "-Wignore", "-X", "a=b", "-Xc", "-c", show])
        .prints("2 1 1 True ['ignore'] {'a': 'b', 'c': True}\n");
    folder.run(&["-Ocassert False; print(__debug__)"]).prints("False\n");
    folder.run(&["-V"]).prints("Python 3.14.7\n");
    assert!(folder.run(&["-h"]).output.starts_with("usage: "));
    for (arguments, complaint) in [(["-Z"], "Unknown option: -Z\n"), (["-c"], "Argument expected for the -c option\n")]
    {
        let outcome = folder.run(&arguments);
        assert!(outcome.status == 2 && outcome.errors.starts_with(complaint));
    }
}

#[test]
fn variables_count_unless_they_are_ignored() {
    let folder = Folder::new().with("extra/colorsys.py", "print('ours')");
    let run_with = |flag| {
        let mut command = folder.command(&[flag, "-c", "import colorsys, sys; print(sys.flags.optimize)"]);
        folder.finish(command.env("PYTHONPATH", "nowhere:extra").env("PYTHONOPTIMIZE", "2"), "")
    };
    run_with("-B").prints("ours\n2\n");
    run_with("-E").prints("0\n");
    let hash_with = |seed| folder.finish(folder.command(&["-c", "print(hash('a'))"]).env("PYTHONHASHSEED", seed), "");
    hash_with("7").prints(&hash_with("7").output);
    assert_ne!(hash_with("random").output, hash_with("random").output);
    assert_eq!(hash_with("-1").status, 1);
}

#[test]
fn an_uncaught_exception_has_its_traceback() {
    let folder = Folder::new().with("main.py", "import broken\n").with("broken.py", "x = [1]\nprint(x[2] + 1)\n");
    let report = "\
Traceback (most recent call last):
  File \"./main.py\", line 1, in <module>
    import broken
  File \"./broken.py\", line 2, in <module>
    print(x[2] + 1)
          ~^^^
IndexError: list index out of range
";
    folder.run(&["main.py"]).fails(1, report);
    run("prnt(1)").fails(1, "    prnt(1)\n    ^^^^\nNameError: name 'prnt' is not defined. Did you mean: 'print'?\n");
    run("x = (").fails(1, "  File \"<string>\", line 1\n    x = (\n        ^\nSyntaxError: '(' was never closed\n");
}

#[test]
fn exit_statuses() {
    run("raise SystemExit").prints("");
    run("import sys; sys.exit(3)").fails(3, "");
    run("exit('no')").fails(1, "no\n");
    run("import sys; sys.excepthook = lambda *a: sys.exit(4); 1/0").fails(4, "");
    // A shell has its background jobs ignore the signal.
    run("import os, signal; signal.signal(2, signal.default_int_handler); os.kill(os.getpid(), 2)\nwhile True: pass")
        .fails(-2, "KeyboardInterrupt\n");
    Folder::new()
        .run(&["absent.py"])
        .fails(2, ": can't open file './absent.py': [Errno 2] No such file or directory\n");
    Folder::new().run(&["-m", "absent"]).fails(1, ": No module named absent\n");
}

#[test]
fn a_closed_pipe_is_reported() {
    let mut child = Folder::new().command(&["-c", "input(); print('lost')"]).spawn().unwrap();
    drop(child.stdout.take());
    child.stdin.take().unwrap().write_all(b"\n").unwrap();
    let mut errors = String::new();
    child.stderr.take().unwrap().read_to_string(&mut errors).unwrap();
    assert_eq!(errors, "Exception ignored while flushing sys.stdout:\nBrokenPipeError: [Errno 32] Broken pipe\n");
    assert_eq!(child.wait().unwrap().code(), Some(120));
}

#[test]
fn the_end_waits_for_threads_but_not_for_daemons() {
    let program = "
import atexit, threading, time
class Last:
    def __del__(self): print('finalized')
last = Last()
atexit.register(print, 'at exit')
threading.Thread(target=time.sleep, args=[1000], daemon=True).start()
threading.Thread(target=lambda: (threading.main_thread().join(), print('thread'))).start()
unclosed = open('kept', 'w')
unclosed.write('text')";
    let folder = Folder::new();
    folder.run(&["-c", program]).prints("thread\nat exit\nfinalized\n");
    assert_eq!(fs::read(folder.0.join("kept")).unwrap(), b"text");
}

#[test]
fn source_runs_as_people_save_it() {
    let accepted: [&[u8]; 6] = [
        b"\xEF\xBB\xBFprint('\xC3\xA9')\n",
        b"if 1:\r\n\tprint('\xC3\xA9')\r\n",
        b"if 1:\r  print('\xC3\xA9')\r",
        b"\x0Cprint('\xC3\xA9')",
        b"#!/bin/srpy\n# -*- coding: latin-1 -*-\nprint('\xE9')\n",
        "größe = 'é'\nprint(größe)".as_bytes(),
    ];
    for source in accepted {
        Folder::new().with("main.py", source).run(&["main.py"]).prints("é\n");
    }
    let refused: [(&[u8], &str); 4] = [
        (b"print('\xE9')\n", "SyntaxError: Non-UTF-8 code starting with '\\xe9'"),
        (b"\xFF\xFEp\0r\0", "SyntaxError: "),
        (b"if 1:\n\tx = 1\n        y = 2\n", "TabError: inconsistent use of tabs and spaces in indentation"),
        (b"# coding: nonsense\n", "nonsense"),
    ];
    for (source, complaint) in refused {
        let outcome = Folder::new().with("main.py", source).run(&["main.py"]);
        assert!(outcome.status == 1 && outcome.errors.contains(complaint), "{}", outcome.errors);
    }
}

/// CPython raises for a truncated cache.
#[test]
fn a_bad_cache_costs_only_a_recompile() {
    let folder = Folder::new().with("module.py", "print('ran')");
    let (cache, import) = (folder.0.join("__pycache__/module.srpy-314.pyc"), ["-c", "import module"]);
    folder.run(&["-B", "-c", "import module"]).prints("ran\n");
    assert!(!cache.exists());
    folder.run(&import).prints("ran\n");
    let good = fs::read(&cache).unwrap();
    let flipped = |position: usize| [&good[..position], &[good[position] ^ 1], &good[position + 1..]].concat();
    for bad in [good[..10].to_vec(), good[..good.len() / 2].to_vec(), flipped(0), flipped(8), flipped(26), flipped(50)]
    {
        fs::write(&cache, bad).unwrap();
        folder.run(&import).prints("ran\n");
        assert_eq!(fs::read(&cache).unwrap(), good);
    }
    Folder::new()
        .with("module.py", "print('ran')")
        .with("__pycache__", "a file in the way")
        .run(&import)
        .prints("ran\n");
}

#[test]
fn a_virtual_environment_has_its_own_packages() {
    let folder = Folder::new().with("linked/other.py", "");
    folder.run(&["-m", "venv", "--without-pip", "env"]).prints("");
    assert!(folder.0.join("env/bin/activate").is_file());
    let link = folder.0.join("linked").into_os_string().into_encoded_bytes();
    let folder =
        folder.with("env/lib/srpy3.14t/site-packages/own.py", "").with("env/lib/srpy3.14t/site-packages/a.pth", link);
    let show = "import own, other, sys, sysconfig; print(sys.prefix, sysconfig.get_path('purelib'))";
    let mut command = folder.command_of(folder.0.join("env/bin/python"), &["-c", show]);
    folder.finish(&mut command, "").prints("./env ./env/lib/srpy3.14t/site-packages\n");
}

#[test]
fn the_prompt_follows_a_program_and_survives_errors() {
    let folder = Folder::new();
    let outcome =
        folder.finish(&mut folder.command(&["-i", "-c", "x = 20"]), "def f():\n  return x + 1\n\n1/0\nf()\n_ * 2\n");
    assert_eq!((outcome.status, &*outcome.output), (0, "21\n42\n"));
    assert!(outcome.errors.starts_with(">>> ... ... >>> Traceback"), "{}", outcome.errors);
    outcome.fails(0, "ZeroDivisionError: division by zero\n>>> >>> >>> \n");
}

#[test]
fn the_prompt_edits_completes_and_remembers_at_a_terminal() {
    let driver = r"
import os, pty, signal, sys
signal.alarm(100)
child, terminal = pty.fork()
if not child:
    os.execve(sys.executable, [sys.executable, '-q'], {**os.environ, 'TERM': 'xterm', 'PAGER': 'cat', 'NO_COLOR': '1'})
def answer(keys, awaited):
    os.write(terminal, keys)
    seen = b''
    while b'>>> ' not in seen.partition(awaited)[2]:
        seen += os.read(terminal, 4096)
answer(b'', b'\x1b')
answer(b'divm\t100, 7)\r', b'(14, 2)')
answer(b'\x10\r', b'(14, 2)')
answer(b'for n in [111]:\rn * 3\r\r', b'333')
answer(b'help(len)\r', b'Help on built-in function len')
os.write(terminal, b'exit(5)\r')
print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]))";
    run(driver).prints("5\n");
}

#[test]
fn two_processes_may_write_one_cache_at_once() {
    let folder = Folder::new().with("module.py", "x = 1\n".repeat(5000) + "print('ran')");
    let import = || folder.run(&["-c", "import module"]).prints("ran\n");
    thread::scope(|scope| (0..4).for_each(|_| drop(scope.spawn(import))));
    import();
}

#[test]
fn objects_are_finalized_at_the_end() {
    run("import weakref\nclass A: pass\nr = weakref.ref(a := A(), lambda _: print('gone'))\nimport atexit; atexit.register(globals().pop, 'a')").prints("gone\n");
    run("def g():\n try: yield\n finally: print('closed')\nnext(kept := g())").prints("closed\n");
}
