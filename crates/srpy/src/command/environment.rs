//! The `PYTHON*` variables and the `-X` options.

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;

use srpy_stdlib::{Coercion, Config};

/// A variable, unless it is empty or is to be ignored.
pub fn variable(config: &Config, name: &str) -> Option<OsString> {
    std::env::var_os(name).filter(|value| !value.is_empty() && !config.ignore_environment)
}

/// A variable that counts, as `PYTHONVERBOSE` does. Any other text than a number is 1.
fn level(config: &Config, name: &str) -> u8 {
    let parse = |value: OsString| value.to_str().and_then(|text| text.parse::<u64>().ok()).unwrap_or(1);
    variable(config, name).map_or(0, parse).try_into().unwrap_or(u8::MAX)
}

/// The value of `-X name=value`, which is empty for a bare `-X name`.
fn x_option(config: &Config, name: &str) -> Option<OsString> {
    config.x_options.iter().find_map(|option| match option.as_bytes().strip_prefix(name.as_bytes())? {
        [b'=', value @ ..] | value @ [] => Some(OsStr::from_bytes(value).to_owned()),
        _ => None,
    })
}

/// Parses an option, or failing that its variable.
fn setting<T>(
    config: &Config,
    (option, variable_name): (&str, &str),
    complaint: &str,
    parse: fn(&str) -> Option<T>,
) -> Result<Option<T>, String> {
    let (origin, value) = match (x_option(config, option), variable(config, variable_name)) {
        (Some(value), _) => (format!("-X {option}"), value),
        (None, Some(value)) => (variable_name.into(), value),
        (None, None) => return Ok(None),
    };
    value.to_str().and_then(parse).map(Some).ok_or_else(|| format!("{origin}: {complaint}"))
}

fn switch(config: &Config, names: (&str, &str)) -> Result<Option<bool>, String> {
    setting(config, names, "the value must be 0 or 1", |text| match text {
        "0" => Some(false),
        "1" | "" => Some(true),
        _ => None,
    })
}

/// Completes a configuration that has the command line's choices.
pub fn apply(config: &mut Config) -> Result<(), String> {
    let is_on = |config: &Config, option, name| x_option(config, option).or_else(|| variable(config, name)).is_some();

    config.debug = config.debug.max(level(config, "PYTHONDEBUG")).min(1);
    config.inspect = config.inspect.max(level(config, "PYTHONINSPECT"));
    config.optimize = config.optimize.max(level(config, "PYTHONOPTIMIZE"));
    config.verbose = config.verbose.max(level(config, "PYTHONVERBOSE"));
    config.dont_write_bytecode |= level(config, "PYTHONDONTWRITEBYTECODE") > 0;
    config.unbuffered |= level(config, "PYTHONUNBUFFERED") > 0;
    config.no_user_site |= config.isolated || level(config, "PYTHONNOUSERSITE") > 0;
    config.safe_path |= config.isolated || variable(config, "PYTHONSAFEPATH").is_some();
    config.dev_mode = is_on(config, "dev", "PYTHONDEVMODE");
    config.fault_handler = config.dev_mode || is_on(config, "faulthandler", "PYTHONFAULTHANDLER");
    config.no_debug_ranges = is_on(config, "no_debug_ranges", "PYTHONNODEBUGRANGES");
    config.warn_default_encoding = is_on(config, "warn_default_encoding", "PYTHONWARNDEFAULTENCODING");
    config.io_encoding = variable(config, "PYTHONIOENCODING").map(|value| value.to_string_lossy().into_owned());

    let prefix = x_option(config, "pycache_prefix").or_else(|| variable(config, "PYTHONPYCACHEPREFIX"));
    config.pycache_prefix = prefix.filter(|prefix| !prefix.is_empty()).map(Into::into);
    let search_path = variable(config, "PYTHONPATH");
    let search_path = search_path.iter().flat_map(std::env::split_paths);
    config.search_path.extend(search_path.map(|path| super::layout::absolute(&path)));

    let coercion = match variable(config, "PYTHONCOERCECLOCALE") {
        Some(choice) if choice == "0" => Coercion::Off,
        Some(choice) if choice == "warn" => Coercion::Warning,
        _ => Coercion::Silent,
    };
    let utf8_mode = switch(config, ("utf8", "PYTHONUTF8")).map_err(|_| match x_option(config, "utf8") {
        Some(_) => "invalid -X utf8 option value",
        None => "invalid PYTHONUTF8 environment variable value",
    })?;
    config.utf8_mode = srpy_stdlib::adopt_locale(coercion, utf8_mode);
    let complaint = "values other than 1 and 2 are reserved for future use.";
    config.import_time = setting(config, ("importtime", "PYTHONPROFILEIMPORTTIME"), complaint, |text| {
        // Any other text than a number is 1.
        text.parse::<i64>().map_or(Some(1), |level| u8::try_from(level).ok().filter(|&level| level <= 2))
    })?
    .unwrap_or(0);
    config.thread_inherit_context =
        switch(config, ("thread_inherit_context", "PYTHON_THREAD_INHERIT_CONTEXT"))? == Some(true);
    config.context_aware_warnings =
        switch(config, ("context_aware_warnings", "PYTHON_CONTEXT_AWARE_WARNINGS"))? == Some(true);
    if switch(config, ("gil", "PYTHON_GIL"))? == Some(true) {
        return Err("srpy has no global interpreter lock to enable".into());
    }
    config.no_frozen_modules =
        setting(config, ("frozen_modules", "PYTHON_FROZEN_MODULES"), "expected \"on\" or \"off\"", |text| {
            ["", "on", "off"].contains(&text).then_some(text == "off")
        })? == Some(true);
    config.int_max_str_digits = setting(
        config,
        ("int_max_str_digits", "PYTHONINTMAXSTRDIGITS"),
        "invalid limit; must be >= 640 or 0 for unlimited.",
        |text| text.parse::<i32>().ok().filter(|&limit| limit == 0 || limit >= 640).map(i32::unsigned_abs),
    )?;
    config.cpu_count =
        setting(config, ("cpu_count", "PYTHON_CPU_COUNT"), "expected a number above 0, or default", |text| {
            if text == "default" { Some(None) } else { text.parse().ok().filter(|&count| count > 0).map(Some) }
        })?
        .flatten();
    if let Some(seed) = variable(config, "PYTHONHASHSEED").filter(|seed| seed != "random") {
        let complaint = "PYTHONHASHSEED must be \"random\" or an integer in range [0; 4294967295]";
        config.hash_seed = Some(seed.to_str().and_then(|seed| seed.parse().ok()).ok_or(complaint)?);
    }
    config.warn_options = warn_options(config);
    Ok(())
}

/// The warning filters, with the one that counts most last.
fn warn_options(config: &Config) -> Vec<OsString> {
    let listed = variable(config, "PYTHONWARNINGS").unwrap_or_default();
    let listed =
        listed.as_bytes().split(|&byte| byte == b',').filter(|option| !option.is_empty()).map(OsStr::from_bytes);
    let for_bytes =
        [None, Some("default::BytesWarning"), Some("error::BytesWarning")][usize::from(config.bytes_warning.min(2))];
    let all = (config.dev_mode.then_some(OsStr::new("default")).into_iter())
        .chain(listed)
        .chain(config.warn_options.iter().map(OsString::as_os_str))
        .chain(for_bytes.map(OsStr::new));
    let mut options = Vec::new();
    for option in all.map(OsStr::to_owned) {
        if !options.contains(&option) {
            options.push(option);
        }
    }
    options
}
