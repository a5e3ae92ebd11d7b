//! Reporting exceptions that no code catches.

use std::io::Write;

use crate::prelude::*;
use crate::struct_sequence;

struct_sequence! {
    /// What sys.unraisablehook is called with.
    pub UnraisableHookArgs: "builtins" "UnraisableHookArgs" (exc_type, exc_value, exc_traceback, err_msg, object)
}

impl Vm {
    /// `sys.stderr`, unless there is none.
    pub fn error_stream(&self) -> Option<Value> {
        self.sys_attr(name!("stderr")).filter(|stream| !stream.view().is_none())
    }

    /// Writes to `sys.stderr`, or failing that to the process's own.
    pub fn write_error(&mut self, text: &str) {
        let written = self.error_stream().zip(Str::new(text).ok()).is_some_and(|(stream, text)| {
            let written = self.call_method(stream.view(), name!("write"), &[text.any()]).is_ok();
            drop(self.call_method(stream.view(), name!("flush"), &[]));
            written
        });
        if !written {
            drop(self.blocking(|| std::io::stderr().write_all(text.as_bytes())));
        }
    }

    /// Reports an exception that has nowhere to go, through `sys.unraisablehook`. The `repr` of `object` ends the
    /// message. Without a message, the hook is given the object itself.
    pub fn report_unraisable(&mut self, error: PyErr, message: &str, object: Option<ValueRef<'_>>) {
        if let Some(frame) = self.frame_at(0).filter(|_| error.0.traceback.get(self).is_none()) {
            let position = self.frame_position(&frame);
            error.0.traceback.set(self, crate::core::types::frame::Traceback::at(None, frame, position));
        }
        let (message, object) = match object {
            _ if message.is_empty() => (None, object),
            Some(object) => (Some(format!("{message} {}", self.repr_for_report(object))), None),
            None => (Some(message.to_owned()), None),
        };
        let Some(hook) = self.sys_attr(name!("unraisablehook")).filter(|hook| !hook.view().is_none()) else {
            return self.print_unraisable(error.0.any(), message.as_deref(), object);
        };
        let call_hook = || {
            let (class, traceback) = (error.0.view().class().into_value()?, error.0.traceback.load(self).into_value()?);
            let fields = [class, error.0.into_any(), traceback, message.into_value()?, object.into_value()?];
            let args = UnraisableHookArgs::build(self, &fields)?;
            self.audit("sys.unraisablehook", &[hook.view(), args.view()])?;
            self.call(hook.view(), &[args.view()])
        };
        if let Err(error) = call_hook() {
            self.print_unraisable(error.0.any(), Some("Exception ignored in sys.unraisablehook"), Some(hook.view()));
        }
    }

    fn repr_for_report(&mut self, object: ValueRef<'_>) -> String {
        self.repr(object).map_or_else(|_| "<object repr() failed>".into(), |text| text.to_string())
    }

    /// What `sys.__unraisablehook__` does.
    pub fn print_unraisable(&mut self, exception: ValueRef<'_>, message: Option<&str>, object: Option<ValueRef<'_>>) {
        if self.sys_attr(name!("stderr")).is_some_and(|stream| stream.view().is_none()) {
            return;
        }
        let mut report = match (message, object) {
            (_, Some(object)) => {
                format!("{}: {}\n", message.unwrap_or("Exception ignored in"), self.repr_for_report(object))
            }
            (Some(message), None) => format!("{message}:\n"),
            (None, None) => String::new(),
        };
        if let Some(exception) = exception.downcast::<Exception>() {
            report += &self.describe_traceback(&exception);
            report +=
                &format!("{}: {}\n", self.class_for_report(exception.class()), self.message_for_report(exception));
        }
        self.write_error(&report);
    }

    /// What `sys.__excepthook__` does.
    pub fn print_exception(&mut self, exception: Ref<'_, Exception>) {
        if self.sys_attr(name!("stderr")).is_some_and(|stream| stream.view().is_none()) {
            return;
        }
        let printed = self.error_stream().is_some_and(|stream| {
            let print = self.import_attr("traceback", name!("_print_exception_bltin"));
            let printed = print.and_then(|print| self.call(print.view(), &[exception.any()])).is_ok();
            drop(self.call_method(stream.view(), name!("flush"), &[]));
            printed
        });
        if !printed {
            let report = self.describe_exception(&PyErr(exception.own()));
            self.write_error(&format!("{report}\n"));
        }
    }

    /// The tracebacks and messages of an exception and of those that led to it, without the help of the library.
    pub fn describe_exception(&mut self, error: &PyErr) -> String {
        let (mut parts, mut seen, mut next) = (Vec::new(), Vec::new(), Some(error.0.clone()));
        while let Some(exception) = next.take() {
            let (class, message) =
                (self.class_for_report(exception.view().class()), self.message_for_report(exception.view()));
            let separator = if message.is_empty() { "" } else { ": " };
            parts.push(format!("{}{class}{separator}{message}", self.describe_traceback(&exception)));
            seen.push(exception.view().id());
            let is_suppressed = exception.suppress_context.load(std::sync::atomic::Ordering::Relaxed);
            let (earlier, link) = match exception.cause.load(self) {
                Some(cause) => (Some(cause), "The above exception was the direct cause of the following exception"),
                None => (
                    exception.context.load(self).filter(|_| !is_suppressed),
                    "During handling of the above exception, another exception occurred",
                ),
            };
            next = earlier.filter(|earlier| !seen.contains(&earlier.view().id()));
            parts.extend(next.as_ref().map(|_| format!("\n\n{link}:\n\n")));
        }
        parts.into_iter().rev().collect()
    }

    fn message_for_report(&mut self, exception: Ref<'_, Exception>) -> String {
        self.str(exception.any()).map_or_else(|_| "<exception str() failed>".into(), |text| text.to_string())
    }

    fn class_for_report(&mut self, class: Ref<'_, Type>) -> String {
        let module = self.get_attr(class.any(), name!("__module__")).ok().and_then(|name| name.downcast::<Str>().ok());
        match module.as_deref().map_or_else(|| "<unknown>".into(), Str::to_string).as_str() {
            "builtins" | "__main__" => class.qualified_name(),
            module => format!("{module}.{}", class.qualified_name()),
        }
    }

    fn describe_traceback(&mut self, exception: &Exception) -> String {
        const DEFAULT_LIMIT: i64 = 1000;
        let limit = self.sys_attr(name!("tracebacklimit")).and_then(|limit| limit.view().as_int());
        let limit = usize::try_from(limit.unwrap_or(DEFAULT_LIMIT)).unwrap_or(0);
        let entries: Vec<_> =
            std::iter::successors(exception.traceback.load(self), |entry| entry.next.load(self)).collect();
        let mut text = String::new();
        for entry in &entries[entries.len().saturating_sub(limit)..] {
            let (code, line) = (&entry.frame.code, entry.span().line);
            let filename = code.filename.to_string();
            text += &format!("  File \"{filename}\", line {line}, in {}\n", code.compiled.name);
            if let Some(source) = self.blocking(|| source_line(&filename, line)) {
                text += &format!("    {source}\n");
            }
        }
        if text.is_empty() { text } else { format!("Traceback (most recent call last):\n{text}") }
    }
}

fn source_line(filename: &str, line: u32) -> Option<String> {
    let source = std::fs::metadata(filename).ok()?.is_file().then(|| std::fs::read(filename))?.ok()?;
    Some(String::from_utf8_lossy(&source).lines().nth(line.checked_sub(1)? as usize)?.trim().to_owned())
}
