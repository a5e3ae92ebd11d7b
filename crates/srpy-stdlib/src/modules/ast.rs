//! Between the compiler's syntax trees and the objects of `_ast`, by the table of the grammar.

use std::collections::HashMap;
use std::rc::Rc;
use std::sync::Arc;

use srpy_compiler::tree::{self, Field, Invalid, KINDS, Kind, Node, Tree};
use srpy_compiler::{Constant, MAX_DEPTH, Mode, Options, Span, flags};
use srpy_runtime::core::protocol::Origin;
use srpy_runtime::core::types::code::Code;
use srpy_runtime::core::types::int::IntRef;
use srpy_runtime::core::types::object::Instance;
use srpy_runtime::prelude::*;

pub struct Grammar;

/// The kinds of node in syntax trees, from which _ast makes its classes.
#[module(name = "_srpy_grammar")]
impl Grammar {
    /// Return ((name, family, signature), fields, has position) for each kind.
    /// A field is (name, type, (is optional, is a list)).
    fn get_kinds() -> PyResult {
        let field = |field: &Field| (field.name, field.sort, (field.is_optional, field.is_list));
        let kind = |kind: &Kind| {
            (
                (kind.name, kind.family, kind.signature),
                kind.fields.iter().map(field).collect::<Vec<_>>(),
                kind.has_position,
            )
        };
        KINDS.iter().map(kind).collect::<Vec<_>>().into_value()
    }
}

fn position_names() -> [Ref<'static, Str>; 4] {
    [name!("lineno"), name!("col_offset"), name!("end_lineno"), name!("end_col_offset")]
}

/// A kind of node, as objects have it.
struct NodeClass {
    kind: &'static Kind,
    class: Owned<Type>,
    field_names: Vec<Ref<'static, Str>>,
    /// The one instance of an operator or a context.
    shared: Option<Value>,
}

/// The classes of `_ast`, each fetched when it is first needed.
struct Classes {
    table: Value,
    known: HashMap<&'static str, Rc<NodeClass>>,
}

impl Classes {
    fn new(vm: &mut Vm) -> PyResult<Classes> {
        Ok(Classes { table: vm.import_attr("_ast", name!("_KINDS"))?, known: HashMap::new() })
    }

    fn get(&mut self, vm: &mut Vm, name: &'static str) -> PyResult<Rc<NodeClass>> {
        if let Some(known) = self.known.get(name) {
            return Ok(known.clone());
        }
        let entry = vm.get_item(self.table.view(), Str::intern_text(name).any())?;
        let entry = vm.unpack(entry.view(), 2)?;
        let class = entry[0]
            .view()
            .downcast::<Type>()
            .filter(|class| std::ptr::eq(class.layout.payload, Instance::definition()));
        let (kind, class) = KINDS
            .iter()
            .find(|kind| kind.name == name)
            .zip(class)
            .ok_or_else(|| error!(SystemError, "_ast has lost {name}"))?;
        let field_names = kind.fields.iter().map(|field| Str::intern_text(field.name)).collect();
        let shared = Some(entry[1].clone()).filter(|shared| !shared.view().is_none());
        Ok(self.known.entry(name).or_insert(NodeClass { kind, class: class.own(), field_names, shared }.into()).clone())
    }

    fn object(&mut self, vm: &mut Vm, tree: &Tree) -> PyResult {
        vm.check_stack()?;
        let node = match tree {
            Tree::None => return Ok(none()),
            Tree::Identifier(name) => return Str::intern_if_cheap(name.as_bytes()).into_value(),
            Tree::Value(Constant::Str(text)) => return Str::from_encoded(text).into_value(),
            Tree::Value(constant) => return Code::constant(vm, constant, name!("")),
            Tree::List(items) => {
                return items.iter().map(|item| self.object(vm, item)).collect::<PyResult<Vec<_>>>().into_value();
            }
            Tree::Node(node) => node,
        };
        let class = self.get(vm, node.kind)?;
        if let Some(shared) = &class.shared {
            return Ok(shared.clone());
        }
        let object = class.class.view().instance_blueprint().build(Instance).into_any();
        for (&name, field) in class.field_names.iter().zip(&node.fields) {
            let value = self.object(vm, field)?;
            vm.set_attr(object.view(), name, value.view())?;
        }
        let Span { line, column, end_line, end_column } = node.span;
        for (name, number) in
            position_names().into_iter().zip([line, column, end_line, end_column]).filter(|_| class.kind.has_position)
        {
            vm.set_attr(object.view(), name, int((number as i32).into()).view())?;
        }
        Ok(object)
    }

    /// The kind of `family` that `object` is.
    fn kind_of(&mut self, vm: &mut Vm, object: ValueRef<'_>, family: &'static str) -> PyResult<Rc<NodeClass>> {
        let members = || KINDS.iter().filter(|kind| kind.family == family);
        let name = object.class().name();
        for kind in members().filter(|kind| kind.name == name).chain(members()) {
            let class = self.get(vm, kind.name)?;
            if kind.name == family || vm.is_instance(object, class.class.any())? {
                return Ok(class);
            }
        }
        Err(error!(TypeError, "expected some sort of {family}, but got {}", *vm.repr(object)?))
    }

    fn node(&mut self, vm: &mut Vm, object: ValueRef<'_>, family: &'static str, depth: usize) -> PyResult<Tree> {
        if depth > MAX_DEPTH || vm.check_stack().is_err() {
            return Err(error!(RecursionError, "maximum recursion depth exceeded while traversing '{family}' node"));
        }
        let class = self.kind_of(vm, object, family)?;
        let kind = class.kind;
        let span = if kind.has_position { read_span(vm, object, family)? } else { Span::default() };
        let mut fields = Vec::with_capacity(kind.fields.len());
        for (field, &name) in kind.fields.iter().zip(&class.field_names) {
            let value = match vm.find_attr(object, name)? {
                Some(value) => value,
                None if field.is_list => Vec::<Value>::new().into_value()?,
                None if field.is_optional => none(),
                None => return Err(error!(TypeError, "required field \"{}\" missing from {}", field.name, kind.name)),
            };
            fields.push(self.field(vm, kind, field, value.view(), depth + 1)?);
        }
        Ok(Tree::Node(Box::new(Node { kind: kind.name, span, fields })))
    }

    fn field(&mut self, vm: &mut Vm, kind: &Kind, field: &Field, value: ValueRef<'_>, depth: usize) -> PyResult<Tree> {
        if field.is_list {
            let Some(list) = value.downcast::<List>() else {
                let found = value.class().name();
                return Err(error!(TypeError, "{} field \"{}\" must be a list, not a {found}", kind.name, field.name));
            };
            let items = list.to_vec(vm)?;
            return items
                .iter()
                .map(|item| self.value(vm, field.sort, item.view(), depth))
                .collect::<PyResult<_>>()
                .map(Tree::List);
        }
        match self.value(vm, field.sort, value, depth)? {
            Tree::None if !field.is_optional => {
                Err(error!(ValueError, "field '{}' is required for {}", field.name, kind.name))
            }
            tree => Ok(tree),
        }
    }

    fn value(&mut self, vm: &mut Vm, sort: &'static str, value: ValueRef<'_>, depth: usize) -> PyResult<Tree> {
        match (sort, value.downcast_slotless::<Str>()) {
            ("constant", _) => Code::literal(vm, value).map(Tree::Value),
            _ if value.is_none() => Ok(Tree::None),
            ("int", _) => Ok(Tree::Value(Constant::Int(read_number(vm, value)?.into()))),
            ("identifier", Some(name)) => Ok(Tree::Identifier(name.to_str()?.into())),
            ("string", Some(text)) => Ok(Tree::Value(Constant::Str(text.as_bytes().into()))),
            ("identifier" | "string", None) => Err(error!(TypeError, "AST {sort} must be of type str")),
            _ => self.node(vm, value, sort, depth),
        }
    }
}

fn read_number(vm: &mut Vm, value: ValueRef<'_>) -> PyResult<i32> {
    match IntRef::of(value) {
        Some(_) => vm.to_integer(value, "int"),
        None => Err(error!(ValueError, "invalid integer value: {}", *vm.repr(value)?)),
    }
}

/// An end that is absent is at the start.
fn read_span(vm: &mut Vm, object: ValueRef<'_>, family: &str) -> PyResult<Span> {
    let mut numbers = [0; 4];
    for (index, name) in position_names().into_iter().enumerate() {
        numbers[index] = match vm.find_attr(object, name)?.filter(|value| index < 2 || !value.view().is_none()) {
            Some(value) => read_number(vm, value.view())? as u32,
            None if index >= 2 => numbers[index - 2],
            None => return Err(error!(TypeError, "required field \"{}\" missing from {family}", *name)),
        };
    }
    let [line, column, end_line, end_column] = numbers;
    Ok(Span { line, column, end_line, end_column })
}

fn to_object(vm: &mut Vm, mut tree: Tree, options: Options) -> PyResult {
    if options.has(flags::OPTIMIZED_AST) {
        tree::optimize(&mut tree, options.optimize);
    }
    Classes::new(vm)?.object(vm, &tree)
}

/// `compile()` of text, to a tree.
pub(crate) fn parse(vm: &mut Vm, origin: Origin<'_>, options: Options) -> PyResult {
    let (text, mut warnings) = (origin.text, Vec::new());
    srpy_runtime::core::protocol::check_room_to_compile(text)?;
    let parsed = vm.blocking(|| tree::parse(text, options, &mut warnings));
    let tree = origin.report(vm, &warnings, parsed)?;
    to_object(vm, tree, options)
}

pub(crate) fn is_node(vm: &mut Vm, object: ValueRef<'_>) -> PyResult<bool> {
    let base = vm.import_attr("_ast", name!("AST"))?;
    vm.is_instance(object, base.view())
}

/// `compile()` of a tree.
pub(crate) fn compile(vm: &mut Vm, root: ValueRef<'_>, filename: Ref<'_, Str>, options: Options) -> PyResult {
    let wanted = match options.mode {
        Mode::Exec => "Module",
        Mode::Eval => "Expression",
        Mode::Single => "Interactive",
        Mode::FunctionType => "FunctionType",
    };
    let mut classes = Classes::new(vm)?;
    let class = classes.get(vm, wanted)?;
    if !vm.is_instance(root, class.class.any())? {
        return Err(error!(TypeError, "expected {wanted} node, got {}", root.class().name()));
    }
    let tree = classes.node(vm, root, "mod", 0)?;
    tree::validate(&tree).map_err(|invalid| match invalid {
        Invalid::Value(message) => error!(ValueError, "{message}"),
        Invalid::Type(message) => error!(TypeError, "{message}"),
    })?;
    if options.has(flags::ONLY_AST) {
        return to_object(vm, tree, options);
    }
    let mut warnings = Vec::new();
    let compiled = vm.blocking(|| tree::compile(&tree, options, &mut warnings));
    let compiled = Origin { text: "", filename }.report(vm, &warnings, compiled)?;
    Code::new(vm, Arc::new(compiled), filename).into_value()
}
