//! Prints the bytecode of the Python files named on the command line, and checks that the verifier accepts it.

use srpy_compiler::{Mode, analysis, compile};

fn main() -> std::io::Result<()> {
    for path in std::env::args().skip(1) {
        match compile(&String::from_utf8_lossy(&std::fs::read(&path)?), Mode::Exec) {
            Ok(code) => {
                print!("{code}");
                analysis::verify(&code).unwrap_or_else(|flaw| eprintln!("{path}: {flaw}"));
            }
            Err(error) => eprintln!("{path}:{}: {}", error.span.line, error.message),
        }
    }
    Ok(())
}
