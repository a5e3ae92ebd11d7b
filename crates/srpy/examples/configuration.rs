//! A script as configuration: it may compute its settings, and Rust reads them with `serde`.

use std::time::Duration;

use serde::Deserialize;

#[derive(Debug, Deserialize, PartialEq)]
struct Settings {
    workers: u32,
    servers: Vec<Server>,
    log_file: Option<String>,
}

#[derive(Debug, Deserialize, PartialEq)]
struct Server {
    name: String,
    port: u16,
}

const SCRIPT: &str = "
import math

workers = math.isqrt(17)
servers = [{'name': f'web-{number}', 'port': 8000 + number} for number in range(2)]
";

fn read(script: &str) -> srpy::Result<Settings> {
    let interpreter =
        srpy::Interpreter::builder().time_limit(Duration::from_secs(10)).allow_imports(["math"]).build()?;
    interpreter.attach(|py| py.module_from_source("settings", "settings.py", script)?.deserialize())
}

fn main() -> srpy::Result<()> {
    println!("{:#?}", read(SCRIPT)?);
    Ok(())
}

#[test]
fn the_settings_are_read_and_checked() {
    let servers = vec![Server { name: "web-0".into(), port: 8000 }, Server { name: "web-1".into(), port: 8001 }];
    assert_eq!(read(SCRIPT).unwrap(), Settings { workers: 4, servers, log_file: None });
    assert_eq!(read("servers = []").unwrap_err().message(), "missing field `workers`");
}
