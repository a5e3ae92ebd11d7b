//! Prints the bytecode of the Python files named on the command line.

use srpy_compiler::{Mode, compile};

fn main() -> std::io::Result<()> {
    for path in std::env::args().skip(1) {
        match compile(&String::from_utf8_lossy(&std::fs::read(&path)?), Mode::Exec) {
            Ok(code) => print!("{code}"),
            Err(error) => eprintln!("{path}:{}: {}", error.span.line, error.message),
        }
    }
    Ok(())
}
