//! `pyexpat`, on our own parser: the crate `srpy-xml`.

mod dispatch;
mod handlers;
mod parser;

use parser::XmlParser;
use srpy_runtime::core::types::module::Module;
use srpy_runtime::prelude::*;
use srpy_xml::{Error, Limit, Parser, Position, Resource};

use crate::support::constants::{Constants, add_constants, constants};

/// The release of Expat whose interface and limits these are. Programs test it before they use a feature.
pub(crate) const VERSION: (i32, i32, i32) = (2, 7, 2);

const MODEL: Constants = constants![
    XML_CTYPE_EMPTY = 1 XML_CTYPE_ANY = 2 XML_CTYPE_MIXED = 3 XML_CTYPE_NAME = 4 XML_CTYPE_CHOICE = 5 XML_CTYPE_SEQ = 6
    XML_CQUANT_NONE = 0 XML_CQUANT_OPT = 1 XML_CQUANT_REP = 2 XML_CQUANT_PLUS = 3
];
const PARAMETER_ENTITIES: Constants = constants![
    XML_PARAM_ENTITY_PARSING_NEVER = 0 XML_PARAM_ENTITY_PARSING_UNLESS_STANDALONE = 1 XML_PARAM_ENTITY_PARSING_ALWAYS = 2
];

struct ExpatError;

/// A document is not well-formed, or a parser is misused.
#[class(name = "ExpatError", module = "xml.parsers.expat", base = exc::OrdinaryException, subclassable, shares_payload)]
impl ExpatError {}

fn expat_error(vm: &mut Vm, message: &str, error: Error, Position { line, column, .. }: Position) -> PyErr {
    let exception = PyErr::with_message(ExpatError::class(), format_args!("{message}"));
    let attributes = [(name!("code"), error as u64), (name!("offset"), column), (name!("lineno"), line)];
    let set = |(name, value)| vm.set_attr(exception.0.any(), name, int(value as i64).view());
    attributes.into_iter().try_for_each(set).err().unwrap_or(exception)
}

pub(crate) fn describe(error: Error, Position { line, column, .. }: Position) -> String {
    format!("{}: line {line}, column {column}", error.message())
}

/// The character that one of Python's codecs gives for each byte.
pub(crate) fn encoding_table(vm: &mut Vm, encoding: &str) -> PyResult<[Option<char>; 256]> {
    let text = vm.decode(&std::array::from_fn::<u8, 256, _>(|byte| byte as u8), encoding, "replace")?;
    let characters = text.code_points().map(|code| char::from_u32(code).filter(|&c| c != char::REPLACEMENT_CHARACTER));
    characters.collect::<Vec<_>>().try_into().map_err(|_| error!(ValueError, "multi-byte encodings are not supported"))
}

/// A parameter that is a string or `None`.
pub(crate) fn optional_text<'a>(value: Option<ValueRef<'a>>, parameter: &str) -> PyResult<Option<&'a str>> {
    let Some(value) = value.filter(|value| !value.is_none()) else { return Ok(None) };
    let wrong = || error!(TypeError, "{parameter} must be str or None, not {}", value.type_name());
    let text = value.downcast::<Str>().ok_or_else(wrong)?.payload().to_str()?;
    if text.contains('\0') { Err(error!(ValueError, "embedded null character")) } else { Ok(Some(text)) }
}

fn add_submodule(parent: &Module, vm: &mut Vm, name: &'static str, doc: &str) -> PyResult<Owned<Module>> {
    let full_name = Str::new(&format!("pyexpat.{name}"))?;
    let module = vm.call(Module::class().any(), &[full_name.any(), Str::new(doc)?.any()])?;
    vm.interpreter().modules.set_str(vm, full_name.view(), module.clone())?;
    parent.add(vm, name, module.clone())?;
    module.downcast().map_err(|_| error!(SystemError, "module() made no module"))
}

pub struct PyExpat;

/// An XML parser with the interface of Expat. Programs use it through xml.parsers.expat.
#[module(name = "pyexpat", classes(ExpatError))]
impl PyExpat {
    #[init]
    fn add_constants(module: Ref<'_, Module>, vm: &mut Vm) -> PyResult<()> {
        module.add(vm, "error", ExpatError::class())?;
        module.add(vm, "XMLParserType", XmlParser::class())?;
        module.add(vm, "EXPAT_VERSION", format!("expat_{}.{}.{}", VERSION.0, VERSION.1, VERSION.2))?;
        module.add(vm, "version_info", VERSION)?;
        module.add(vm, "native_encoding", "UTF-8")?;
        add_constants(&module, vm, PARAMETER_ENTITIES)?;

        let [expansion, memory] = [Resource::Expansion, Resource::Memory].map(Limit::default_for);
        let features = vec![
            ("sizeof(XML_Char)", 1),
            ("sizeof(XML_LChar)", 1),
            ("XML_DTD", 0),
            ("XML_NS", 0),
            ("XML_BLAP_MAX_AMP", expansion.amplification as u64),
            ("XML_BLAP_ACT_THRES", expansion.threshold),
            ("XML_GE", 0),
            ("XML_AT_MAX_AMP", memory.amplification as u64),
            ("XML_AT_ACT_THRES", memory.threshold),
        ];
        module.add(vm, "features", features)?;

        let model = add_submodule(&module, vm, "model", "The constants in content models.")?;
        add_constants(&model, vm, MODEL)?;

        let errors = add_submodule(&module, vm, "errors", "The messages and codes of errors.")?;
        let (codes, messages) = (Dict::new(), Dict::new());
        for &error in Error::ALL {
            let (message, code) = (Str::intern_text(error.message()).any(), int(error as i64));
            errors.add(vm, error.name(), message)?;
            messages.set(vm, code.view(), message.own())?;
            codes.set(vm, message, code)?;
        }
        errors.add(vm, "codes", codes)?;
        errors.add(vm, "messages", messages)
    }

    /// Return a parser. With a separator, a name is reported as its namespace, the separator and its local part.
    #[name = "ParserCreate"]
    fn create_parser(
        #[named]
        #[or_none]
        encoding: Option<ValueRef<'_>>,
        #[named]
        #[or_none]
        namespace_separator: Option<ValueRef<'_>>,
        #[named] intern: Option<ValueRef<'_>>,
    ) -> PyResult<Owned<XmlParser>> {
        let encoding = optional_text(encoding, "ParserCreate() argument 'encoding'")?;
        let separator = optional_text(namespace_separator, "ParserCreate() argument 'namespace_separator'")?;
        if separator.is_some_and(|separator| separator.len() > 1) {
            return Err(error!(ValueError, "namespace_separator must be at most one character, omitted, or None"));
        }
        let names = match intern {
            None => Some(Dict::new()),
            Some(given) if given.is_none() => None,
            Some(given) => {
                Some(given.downcast::<Dict>().ok_or_else(|| error!(TypeError, "intern must be a dictionary"))?.own())
            }
        };
        Ok(XmlParser::around(Parser::new(encoding, separator), names).into_object())
    }

    /// Return the message for the code of an error.
    #[name = "ErrorString"]
    fn error_message(code: i64) -> Option<&'static str> {
        Error::ALL.iter().find(|&&error| error as i64 == code).map(|error| error.message())
    }
}
