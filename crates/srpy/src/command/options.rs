//! The command line.

use std::ffi::{OsStr, OsString};
use std::io::IsTerminal;
use std::os::unix::ffi::OsStrExt;

use srpy_stdlib::Config;

use super::{environment, layout};

pub enum Program {
    Text(OsString),
    Module(OsString),
    Path(OsString),
    StandardInput,
}

pub struct Invocation {
    pub program: Program,
    pub skips_first_line: bool,
    pub config: Config,
}

impl Invocation {
    /// Whether standard input may be read at a prompt.
    pub fn is_interactive(&self) -> bool {
        self.config.interactive > 0 || std::io::stdin().is_terminal()
    }

    /// Whether the prompt is the whole program.
    pub fn is_prompt(&self) -> bool {
        matches!(self.program, Program::StandardInput) && self.is_interactive()
    }
}

pub enum Request {
    Run(Box<Invocation>),
    Print(String),
}

/// Why the command does not start.
pub struct Refusal {
    pub message: String,
    pub status: u8,
}

pub fn parse(command_line: Vec<OsString>) -> Result<Request, Refusal> {
    let name = command_line.first().map_or("srpy".into(), |name| name.to_string_lossy());
    let usage = format!("usage: {name} [option] ... [-c cmd | -m mod | file | -] [arg] ...");
    let misuse = |problem: String| Refusal {
        message: format!("{problem}\n{usage}\nTry `srpy -h' for more information."),
        status: 2,
    };
    let help = || Ok(Request::Print(format!("{usage}\n{}", include_str!("help.txt"))));

    let (mut config, mut program, mut skips_first_line, mut version_requests) = (Config::default(), None, false, 0_u8);
    let mut is_always_random = false;
    let mut arguments = command_line.iter().skip(1).peekable();
    while program.is_none()
        && let Some(argument) = arguments.next_if(|argument| matches!(argument.as_bytes(), [b'-', _, ..]))
    {
        let mut letters = match argument.as_bytes() {
            b"--" => break,
            b"--help" | b"--help-env" | b"--help-xoptions" | b"--help-all" => return help(),
            b"--version" => b"V",
            b"--check-hash-based-pycs" => {
                let choice = arguments.next().and_then(|choice| choice.to_str());
                let choice = choice.filter(|choice| ["default", "always", "never"].contains(choice));
                let complaint = "--check-hash-based-pycs must be one of 'default', 'always', or 'never'";
                config.check_hash_based_pycs = Some(choice.ok_or_else(|| misuse(complaint.into()))?.into());
                continue;
            }
            [b'-', b'-', ..] => return Err(misuse(format!("Unknown option: {}", argument.display()))),
            joined => &joined[1..],
        };
        while let Some(&letter) = letters.split_off_first() {
            let mut value = || match std::mem::take(&mut letters) {
                [] => (arguments.next().cloned())
                    .ok_or_else(|| misuse(format!("Argument expected for the -{} option", char::from(letter)))),
                rest => Ok(OsStr::from_bytes(rest).to_owned()),
            };
            let count = |level: &mut u8| *level = level.saturating_add(1);
            match letter {
                b'c' => program = Some(Program::Text(value()?)),
                b'm' => program = Some(Program::Module(value()?)),
                b'W' => config.warn_options.push(value()?),
                b'X' => config.x_options.push(value()?),
                b'b' => count(&mut config.bytes_warning),
                b'B' => config.dont_write_bytecode = true,
                b'd' => count(&mut config.debug),
                b'E' => config.ignore_environment = true,
                b'h' | b'?' => return help(),
                b'i' => [&mut config.inspect, &mut config.interactive].into_iter().for_each(count),
                b'I' => config.isolated = true,
                b'O' => count(&mut config.optimize),
                b'P' => config.safe_path = true,
                b'q' => count(&mut config.quiet),
                b's' => config.no_user_site = true,
                b'S' => config.no_site = true,
                b'u' => config.unbuffered = true,
                b'v' => count(&mut config.verbose),
                b'V' => count(&mut version_requests),
                b'x' => skips_first_line = true,
                b'R' => is_always_random = true,
                // CPython accepts and ignores it.
                b't' => {}
                _ => return Err(misuse(format!("Unknown option: -{}", letter.escape_ascii()))),
            }
        }
    }
    if version_requests > 0 {
        let version = srpy_stdlib::version();
        let shown = if version_requests > 1 { &version } else { version.split(' ').next().unwrap_or_default() };
        return Ok(Request::Print(format!("Python {shown}\n")));
    }

    let (program, first_argument) = match program {
        Some(program @ Program::Text(_)) => (program, "-c".into()),
        Some(program) => (program, "-m".into()),
        None => match arguments.next() {
            Some(path) if path != "-" => (Program::Path(path.clone()), path.clone()),
            dash => (Program::StandardInput, dash.cloned().unwrap_or_default()),
        },
    };
    config.arguments = [first_argument].into_iter().chain(arguments.cloned()).collect();
    config.command_line = command_line;
    config.ignore_environment |= config.isolated;
    layout::locate(&mut config);
    environment::apply(&mut config)
        .map_err(|problem| Refusal { message: format!("Fatal Python error: {problem}"), status: 1 })?;
    config.hash_seed.take_if(|_| is_always_random);
    Ok(Request::Run(Box::new(Invocation { program, skips_first_line, config })))
}
