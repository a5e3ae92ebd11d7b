//! Annotations, type parameters and aliases, whose values are computed by functions when they are asked for.

use ruff_python_ast::{self as ast, Expr, TypeParam};
use ruff_text_size::{Ranged, TextRange};

use super::{Generator, Result};
use crate::scope::{EXECUTED_ANNOTATIONS, MODULE, ScopeId, Variable};
use crate::unparse::unparse;
use crate::{CodeKind, CompareOp, Constant, Intrinsic, LocalKind, Opcode, flags};

/// The parameter that says in which format the value is wanted. No name in the source can mean it.
const FORMAT: &str = ".format";
/// `annotationlib.Format.VALUE`
const VALUE_FORMAT: i64 = 1;

impl<'a> Generator<'a> {
    fn stringifies_annotations(&self) -> bool {
        self.options.has(flags::FUTURE_ANNOTATIONS)
    }

    /// The start of a function of a format.
    fn format_prologue(&mut self, shown_name: &str) {
        (self.unit.code.signature.positional, self.unit.code.signature.positional_only) = (1, 1);
        let format = self.unit.slot(self.own_variable(FORMAT), LocalKind::Plain);
        self.unit.code.locals[format as usize].name = shown_name.into();
        self.prologue();
        self.unit.emit(Opcode::LoadFast, format);
        self.perform(Intrinsic::CheckAnnotationFormat, 1);
    }

    /// Pushes an `__annotate__` function. `fill` finds its `dict` on the stack.
    fn annotate_function(
        &mut self,
        owner: Option<&str>,
        scope: ScopeId,
        range: TextRange,
        fill: impl FnOnce(&mut Self) -> Result,
    ) -> Result {
        let mut code = self.nested_code("__annotate__", scope, CodeKind::Function, range, |this| {
            this.format_prologue("format");
            this.intrinsic(Intrinsic::BuildDict, 0);
            fill(this)
        })?;
        if let Some(owner) = owner {
            code.qualified_name = format!("{}.__annotate__", self.qualify(owner)).into();
        }
        self.make_plain_function(code, scope);
        Ok(())
    }

    /// `*Ts` stands for the one item that it unpacks to.
    fn type_expression(&mut self, value: &'a Expr) -> Result {
        let Expr::Starred(starred) = value else { return self.expression(value) };
        self.expression(&starred.value)?;
        self.at(value.range(), |this| this.op_with(Opcode::Unpack, 1));
        Ok(())
    }

    /// Consumes the mapping on top of the stack.
    fn store_annotation(&mut self, name: &str, annotation: &'a Expr) -> Result {
        self.mangled_text(name);
        if self.stringifies_annotations() {
            self.text(&unparse(annotation, self.source));
        } else {
            self.type_expression(annotation)?;
        }
        self.op(Opcode::UpdateItem);
        Ok(())
    }

    /// Gives the function on top of the stack its annotations.
    pub(super) fn annotate(&mut self, function: &'a ast::StmtFunctionDef) -> Result {
        let parameters = &*function.parameters;
        let ast::Parameters { posonlyargs, args, vararg, kwonlyargs, kwarg, .. } = parameters;
        let positional = args.iter().chain(posonlyargs).map(|named| &named.parameter);
        let in_order = positional
            .chain(vararg.as_deref())
            .chain(kwonlyargs.iter().map(|named| &named.parameter))
            .chain(kwarg.as_deref());
        let annotations: Vec<(&str, &Expr)> = in_order
            .filter_map(|parameter| Some((parameter.name.as_str(), parameter.annotation()?)))
            .chain(function.returns.as_deref().map(|returns| ("return", returns)))
            .collect();
        if annotations.is_empty() {
            return Ok(());
        }
        self.copy(1);
        self.annotate_function(Some(&function.name), self.scopes.opened_by(parameters), function.range, |this| {
            annotations.into_iter().try_for_each(|(name, annotation)| {
                this.copy(1);
                this.store_annotation(name, annotation)
            })
        })?;
        self.named_op(Opcode::UpdateAttr, "__annotate__");
        Ok(())
    }

    /// The cell of the class whose annotations are conditional.
    fn executed_cell(owner: ScopeId) -> Variable {
        Variable { name: EXECUTED_ANNOTATIONS.into(), scope: owner }
    }

    /// At the start of a module or class body.
    pub(super) fn prepare_annotations(&mut self) -> Result {
        let scope = &self.scopes[self.scope];
        if self.stringifies_annotations() && scope.is_annotated {
            self.load_namespace();
            self.perform(Intrinsic::SetUpAnnotations, 1);
        } else if self.scope == MODULE && !scope.annotations.is_empty() {
            self.store_annotate_function("__annotate__")?;
            self.intrinsic(Intrinsic::BuildSet, 0);
            self.named_op(Opcode::StoreName, EXECUTED_ANNOTATIONS);
        } else if scope.cells.contains(EXECUTED_ANNOTATIONS) {
            self.intrinsic(Intrinsic::BuildSet, 0);
            self.local_op(Opcode::StoreDeref, Self::executed_cell(self.scope));
        }
        Ok(())
    }

    /// Stores the function that evaluates the annotations of this module or class, if it needs one.
    pub(super) fn store_annotate_function(&mut self, name: &str) -> Result {
        let owner = self.scope;
        let annotations = &self.scopes[owner].annotations;
        let Some(scope) = self.scopes[owner].annotations_scope.filter(|_| !self.stringifies_annotations()) else {
            return Ok(());
        };
        self.annotate_function(None, scope, annotations[0].statement.range, |this| {
            for annotation in annotations {
                let skipped = this.unit.label();
                this.unit.span = this.source.span(annotation.statement.range);
                if let Some(condition) = annotation.condition {
                    this.constant(Constant::Int(condition.into()));
                    this.load_executed(owner, Opcode::LoadGlobal);
                    this.op_with(Opcode::Compare, CompareOp::In as usize);
                    this.unit.jump(Opcode::JumpIfFalse, skipped);
                }
                this.copy(1);
                this.store_annotation(annotation.name, &annotation.statement.annotation)?;
                this.unit.bind(skipped);
            }
            Ok(())
        })?;
        self.named_op(Opcode::StoreName, name);
        Ok(())
    }

    fn load_executed(&mut self, owner: ScopeId, from_module: Opcode) {
        match owner {
            MODULE => self.named_op(from_module, EXECUTED_ANNOTATIONS),
            class => self.local_op(Opcode::LoadDeref, Self::executed_cell(class)),
        }
    }

    pub(super) fn annotated_assignment(&mut self, statement: &'a ast::StmtAnnAssign) -> Result {
        match (&statement.value, &*statement.target) {
            (Some(value), target) => {
                self.expression(value)?;
                self.store(target)?;
            }
            (None, Expr::Attribute(attribute)) => self.evaluate_for_effect(&attribute.value)?,
            (None, Expr::Subscript(subscript)) => {
                self.evaluate_for_effect(&subscript.value)?;
                self.evaluate_for_effect(&subscript.slice)?;
            }
            _ => {}
        }
        let name = statement.target.as_name_expr().filter(|_| statement.simple);
        let Some(name) = name.filter(|_| self.scopes[self.scope].has_namespace()) else { return Ok(()) };
        if self.stringifies_annotations() {
            self.named_op(Opcode::LoadName, "__annotations__");
            self.store_annotation(&name.id, &statement.annotation)?;
        } else if let Some(condition) = self.scopes.condition_of(statement) {
            self.load_executed(self.scope, Opcode::LoadName);
            self.constant(Constant::Int(condition.into()));
            self.perform(Intrinsic::SetAdd, 2);
        }
        Ok(())
    }

    fn evaluate_for_effect(&mut self, expression: &'a Expr) -> Result {
        self.expression(expression)?;
        self.op(Opcode::PopTop);
        Ok(())
    }

    /// Pushes a function of the module `_typing`.
    pub(super) fn load_typing(&mut self, name: &str) {
        self.text(name);
        self.intrinsic(Intrinsic::LoadTyping, 1);
    }

    /// Pushes the function that evaluates a bound, a default or the value of an alias.
    fn evaluator(&mut self, name: &str, scope: ScopeId, value: &'a Expr) -> Result {
        let code = self.nested_code(name, scope, CodeKind::Function, value.range(), |this| {
            this.format_prologue(FORMAT);
            this.type_expression(value)
        })?;
        self.constant(Constant::Tuple([Constant::Int(VALUE_FORMAT)].into()));
        self.constant(Constant::None);
        self.make_function(code, scope);
        Ok(())
    }

    fn optional_evaluator(&mut self, name: &str, value: Option<&'a Expr>) -> Result {
        match value {
            Some(value) => self.evaluator(name, self.scopes.evaluating(value), value)?,
            None => self.constant(Constant::None),
        }
        Ok(())
    }

    fn type_parameter(&mut self, parameter: &'a TypeParam) -> Result {
        let (name, depth) = (parameter.name(), self.unit.depth);
        self.load_typing(match parameter {
            TypeParam::TypeVar(_) => "_make_type_var",
            TypeParam::TypeVarTuple(_) => "_make_type_var_tuple",
            TypeParam::ParamSpec(_) => "_make_param_spec",
        });
        self.text(name);
        if let TypeParam::TypeVar(variable) = parameter {
            for wants_tuple in [false, true] {
                self.optional_evaluator(
                    name,
                    variable.bound.as_deref().filter(|it| it.is_tuple_expr() == wants_tuple),
                )?;
            }
        }
        self.optional_evaluator(name, parameter.default())?;
        self.unit.emit(Opcode::Call, self.unit.depth - depth - 1);
        self.copy(1);
        self.store_name(name);
        Ok(())
    }

    /// Pushes what `define` pushes in the scope of `parameters`. It finds their tuple on the stack, and consumes it.
    /// The entries that are on top of the stack now become its `arguments`, which are its first locals.
    pub(super) fn generic(
        &mut self,
        name: &str,
        parameters: &'a ast::TypeParams,
        arguments: &[&str],
        range: TextRange,
        define: impl FnOnce(&mut Self) -> Result,
    ) -> Result {
        let scope = self.scopes.opened_by(parameters);
        let title = format!("<generic parameters of {name}>");
        let prefix = self.qualify(name).strip_suffix(name).map(String::from);
        let code = self.nested_code(&title, scope, CodeKind::Function, range, |this| {
            this.unit.generic_prefix = prefix;
            this.unit.code.signature.positional = arguments.len() as u32;
            for argument in arguments {
                this.unit.slot(this.own_variable(argument), LocalKind::Plain);
            }
            this.prologue();
            let mut has_default = false;
            for parameter in parameters {
                if has_default && parameter.default().is_none() {
                    let message =
                        format!("non-default type parameter '{}' follows default type parameter", parameter.name());
                    return Err(this.source.error(parameter.range(), message));
                }
                has_default = parameter.default().is_some();
                this.at(parameter.range(), |this| this.type_parameter(parameter))?;
            }
            this.op_with(Opcode::BuildTuple, parameters.len());
            define(this)
        })?;
        self.make_plain_function(code, scope);
        self.bury(arguments.len());
        self.op_with(Opcode::Call, arguments.len());
        Ok(())
    }

    pub(super) fn type_alias(&mut self, alias: &'a ast::StmtTypeAlias) -> Result {
        let Expr::Name(name) = &*alias.name else { return self.error("invalid syntax") };
        let define = |this: &mut Self| {
            this.load_typing("_make_type_alias");
            this.bury(1);
            this.text(&name.id);
            this.bury(1);
            this.evaluator(&name.id, this.scopes.opened_by(alias), &alias.value)?;
            this.op_with(Opcode::Call, 3);
            Ok(())
        };
        match &alias.type_params {
            Some(parameters) => self.generic(&name.id, parameters, &[], alias.range, define)?,
            None => {
                self.constant(Constant::Tuple([].into()));
                define(self)?;
            }
        }
        self.store_name(&name.id);
        Ok(())
    }
}
