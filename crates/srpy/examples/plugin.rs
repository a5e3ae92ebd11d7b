//! A plug-in: it is given a type and a function of the host, and its output is captured.

use std::sync::{Mutex, PoisonError};

struct Document {
    lines: Mutex<Vec<String>>,
}

/// The text that is being edited.
#[srpy::class]
impl Document {
    #[getter]
    fn lines(&self) -> Vec<String> {
        self.lines.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    /// Add a line at the end.
    pub fn append(&self, line: String) {
        self.lines.lock().unwrap_or_else(PoisonError::into_inner).push(line);
    }
}

/// Return how many words a text has.
#[srpy::function]
fn count_words(text: &str) -> usize {
    text.split_whitespace().count()
}

const PLUGIN: &str = "
from editor import count_words

def on_save(document):
    words = sum(map(count_words, document.lines))
    document.append(f'({words} words)')
    print('counted')
";

/// Returns the lines after the plug-in has seen them, and what it has printed.
fn save(lines: &[&str]) -> srpy::Result<(Vec<String>, String)> {
    let output = srpy::Capture::default();
    let interpreter = srpy::Interpreter::builder().stdout(output.clone()).memory_limit(64 << 20).build()?;
    let lines = interpreter.attach(|py| {
        py.new_module("editor")?.add_function::<count_words>()?;
        let plugin = py.module_from_source("word_count", "word_count.py", PLUGIN)?;
        let document = Document { lines: Mutex::new(lines.iter().map(|&line| line.into()).collect()) };
        let document = srpy::IntoPy::into_py(document, py)?;
        plugin.call_method("on_save", (&document,))?;
        Ok(document.downcast::<Document>()?.lines())
    })?;
    Ok((lines, output.take()))
}

fn main() -> srpy::Result<()> {
    println!("{:?}", save(&["To be,", "or not to be"])?);
    Ok(())
}

#[test]
fn the_plugin_edits_the_document() {
    let (lines, output) = save(&["one two", "three"]).unwrap();
    assert_eq!((lines.join("/").as_str(), output.as_str()), ("one two/three/(3 words)", "counted\n"));
}
