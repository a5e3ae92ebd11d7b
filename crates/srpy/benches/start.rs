//! The time to start an interpreter and evaluate `1 + 1`, beside that of `PYTHON -I -S -c pass`.
//!
//! `cargo bench -p srpy -- PYTHON`. Each sample is the first interpreter of a new process.

use std::process::Command;
use std::time::{Duration, Instant};

const ROUNDS: usize = 50;

fn first_evaluation() -> srpy::Result<Duration> {
    let start = Instant::now();
    let interpreter = srpy::Interpreter::new()?;
    let sum: i64 = interpreter.attach(|py| py.eval("1 + 1")?.extract())?;
    assert_eq!(sum, 2);
    Ok(start.elapsed())
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let argument = std::env::args().skip(1).find(|argument| argument != "--bench");
    let peer = argument.unwrap_or_else(|| "python3".into());
    if peer == "--sample" {
        print!("{}", first_evaluation()?.as_secs_f64());
        return Ok(());
    }
    let (mut ours, mut theirs) = (f64::INFINITY, f64::INFINITY);
    for _ in 0..ROUNDS {
        let sample = Command::new(std::env::current_exe()?).arg("--sample").output()?;
        ours = ours.min(String::from_utf8(sample.stdout)?.parse()?);
        let start = Instant::now();
        Command::new(&peer).args(["-I", "-S", "-c", "pass"]).status()?;
        theirs = theirs.min(start.elapsed().as_secs_f64());
    }
    println!("srpy {:.2} ms, {peer} {:.2} ms, ratio {:.2}", ours * 1e3, theirs * 1e3, ours / theirs);
    Ok(())
}
