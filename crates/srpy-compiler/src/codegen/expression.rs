//! Operators, conditions, attributes, subscripts and suspension.

use ruff_python_ast::{self as ast, BoolOp, CmpOp, Expr, Operator};
use ruff_text_size::Ranged;

use super::unit::Label;
use super::{Generator, Result};
use crate::{BinaryOp, CodeKind, CompareOp, Constant, Intrinsic, Opcode, UnaryOp};

pub(super) fn binary_op(operator: Operator) -> BinaryOp {
    match operator {
        Operator::Add => BinaryOp::Add,
        Operator::Sub => BinaryOp::Subtract,
        Operator::Mult => BinaryOp::Multiply,
        Operator::MatMult => BinaryOp::MatrixMultiply,
        Operator::Div => BinaryOp::Divide,
        Operator::Mod => BinaryOp::Remainder,
        Operator::Pow => BinaryOp::Power,
        Operator::LShift => BinaryOp::ShiftLeft,
        Operator::RShift => BinaryOp::ShiftRight,
        Operator::BitOr => BinaryOp::Or,
        Operator::BitXor => BinaryOp::Xor,
        Operator::BitAnd => BinaryOp::And,
        Operator::FloorDiv => BinaryOp::FloorDivide,
    }
}

fn compare_op(operator: CmpOp) -> CompareOp {
    match operator {
        CmpOp::Eq => CompareOp::Equal,
        CmpOp::NotEq => CompareOp::NotEqual,
        CmpOp::Lt => CompareOp::Less,
        CmpOp::LtE => CompareOp::LessOrEqual,
        CmpOp::Gt => CompareOp::Greater,
        CmpOp::GtE => CompareOp::GreaterOrEqual,
        CmpOp::Is => CompareOp::Is,
        CmpOp::IsNot => CompareOp::IsNot,
        CmpOp::In => CompareOp::In,
        CmpOp::NotIn => CompareOp::NotIn,
    }
}

fn unary_op(operator: ast::UnaryOp) -> UnaryOp {
    match operator {
        ast::UnaryOp::Invert => UnaryOp::Invert,
        ast::UnaryOp::Not => UnaryOp::Not,
        ast::UnaryOp::UAdd => UnaryOp::Positive,
        ast::UnaryOp::USub => UnaryOp::Negative,
    }
}

/// `not (a is b)` is `a is not b`, and likewise for `in`.
fn negated_comparison(unary: &ast::ExprUnaryOp) -> Option<(&Expr, CompareOp, &Expr)> {
    let compare = unary.operand.as_compare_expr().filter(|_| unary.op == ast::UnaryOp::Not)?;
    match (&*compare.ops, &*compare.comparators) {
        ([operator @ (CmpOp::Is | CmpOp::IsNot | CmpOp::In | CmpOp::NotIn)], [right]) => {
            Some((&compare.left, compare_op(operator.negate()), right))
        }
        _ => None,
    }
}

fn jump_when(truth: bool) -> Opcode {
    if truth { Opcode::JumpIfTrue } else { Opcode::JumpIfFalse }
}

impl<'a> Generator<'a> {
    pub(super) fn expression(&mut self, expression: &'a Expr) -> Result {
        self.at(expression.range(), |this| match this.constant_value(expression) {
            Some(constant) => {
                this.constant(constant);
                Ok(())
            }
            None => this.evaluate(expression),
        })
    }

    pub(super) fn expression_or_none(&mut self, expression: Option<&'a Expr>) -> Result {
        match expression {
            Some(expression) => self.expression(expression)?,
            None => self.constant(Constant::None),
        }
        Ok(())
    }

    fn evaluate(&mut self, expression: &'a Expr) -> Result {
        match expression {
            Expr::Name(name) => self.load_name(&name.id),
            Expr::Attribute(attribute) => {
                self.expression(&attribute.value)?;
                self.attribute_op(Opcode::LoadAttr, attribute);
            }
            Expr::Subscript(subscript) => self.subscript(subscript, Opcode::LoadItem, Opcode::LoadSlice)?,
            Expr::Slice(slice) => {
                self.slice_bounds(slice)?;
                self.intrinsic(Intrinsic::BuildSlice, 3);
            }
            Expr::BinOp(binary) => {
                self.expression(&binary.left)?;
                self.expression(&binary.right)?;
                self.op_with(Opcode::Binary, binary_op(binary.op) as usize);
            }
            Expr::UnaryOp(unary) if let Some((left, opposite, right)) = negated_comparison(unary) => {
                self.expression(left)?;
                if matches!(opposite, CompareOp::In | CompareOp::NotIn) {
                    self.iterable(right)
                } else {
                    self.expression(right)
                }?;
                self.at(unary.operand.range(), |this| this.op_with(Opcode::Compare, opposite as usize));
            }
            Expr::UnaryOp(unary) => {
                self.expression(&unary.operand)?;
                self.op_with(Opcode::Unary, unary_op(unary.op) as usize);
            }
            Expr::BoolOp(boolean) => self.short_circuit(boolean, [None; 2])?,
            Expr::Compare(compare) => self.comparison(compare)?,
            Expr::If(conditional) => {
                let [otherwise, end] = [(); 2].map(|()| self.unit.label());
                self.jump_if(&conditional.test, false, otherwise)?;
                self.expression(&conditional.body)?;
                self.jump(end);
                self.unit.depth -= 1;
                self.unit.bind(otherwise);
                self.expression(&conditional.orelse)?;
                self.unit.bind(end);
            }
            Expr::Named(named) => {
                self.expression(&named.value)?;
                self.copy(1);
                self.store(&named.target)?;
            }
            Expr::Call(call) => self.call(call)?,
            Expr::Lambda(lambda) => self.lambda(lambda)?,
            Expr::Tuple(tuple) => self.tuple(&tuple.elts)?,
            Expr::List(list) => self.list(&list.elts, 0)?,
            Expr::Set(set) => self.set(&set.elts)?,
            Expr::Dict(dict) => self.dict(&dict.items)?,
            Expr::FString(string) => self.formatted_string(self.source.formatted_pieces(string))?,
            Expr::ListComp(_) | Expr::SetComp(_) | Expr::DictComp(_) | Expr::Generator(_) => {
                self.comprehension(expression)?
            }
            Expr::Await(awaited) => {
                self.expression(&awaited.value)?;
                self.await_top();
            }
            Expr::Yield(yielded) => {
                self.expression_or_none(yielded.value.as_deref())?;
                self.yield_top();
            }
            Expr::YieldFrom(_) if self.unit.code.kind != CodeKind::Generator => {
                return self.error("'yield from' inside async function");
            }
            Expr::YieldFrom(yielded) => {
                self.expression(&yielded.value)?;
                self.intrinsic(Intrinsic::GetYieldFromIter, 1);
                self.delegate();
            }
            Expr::Starred(_) => return self.error("can't use starred expression here"),
            Expr::TString(string) => self.template_string(string)?,
            _ => return self.error("invalid syntax"),
        }
        Ok(())
    }

    /// In a chain of calls over several lines, an attribute is blamed on its own line.
    pub(super) fn attribute_op(&mut self, op: Opcode, attribute: &ast::ExprAttribute) {
        self.blaming_attribute(attribute, |this| this.named_op(op, &attribute.attr));
    }

    pub(super) fn blaming_attribute(&mut self, attribute: &ast::ExprAttribute, emit: impl FnOnce(&mut Self)) {
        let (whole, name) = (self.unit.span, self.source.span(attribute.attr.range));
        if name.line != whole.line {
            (self.unit.span.line, self.unit.span.column) = (name.line, name.column);
        }
        emit(self);
        self.unit.span = whole;
    }

    pub(super) fn subscript(&mut self, subscript: &'a ast::ExprSubscript, item_op: Opcode, slice_op: Opcode) -> Result {
        self.expression(&subscript.value)?;
        if let Expr::Slice(slice) = &*subscript.slice {
            self.slice_bounds(slice)?;
            self.op(slice_op);
        } else {
            self.expression(&subscript.slice)?;
            self.op(item_op);
        }
        Ok(())
    }

    fn slice_bounds(&mut self, slice: &'a ast::ExprSlice) -> Result {
        [&slice.lower, &slice.upper, &slice.step]
            .into_iter()
            .try_for_each(|bound| self.expression_or_none(bound.as_deref()))
    }

    /// A value that is found to be false or true goes to `exits[0]` or `exits[1]`, so that it is not tested twice.
    fn short_circuit(&mut self, boolean: &'a ast::ExprBoolOp, exits: [Option<Label>; 2]) -> Result {
        let (deciding, end) = (boolean.op == BoolOp::Or, self.unit.label());
        let decided = exits[usize::from(deciding)].unwrap_or(end);
        for (index, value) in boolean.values.iter().enumerate() {
            let (is_last, undecided) = (index + 1 == boolean.values.len(), self.unit.label());
            let own_exits = if deciding { [undecided, decided] } else { [decided, undecided] };
            if !is_last && let Some(truth) = self.constant_value(value).and_then(|constant| constant.truth()) {
                if truth == deciding {
                    self.expression(value)?;
                    self.jump(decided);
                    self.unit.depth -= 1;
                }
                continue;
            }
            match value {
                Expr::BoolOp(inner) => self.at(inner.range, |this| {
                    this.short_circuit(inner, if is_last { exits } else { own_exits.map(Some) })
                })?,
                _ => self.expression(value)?,
            }
            if !is_last {
                self.copy(1);
                self.unit.jump(jump_when(deciding), decided);
                self.unit.bind(undecided);
                self.op(Opcode::PopTop);
            }
        }
        self.unit.bind(end);
        Ok(())
    }

    fn comparison(&mut self, compare: &'a ast::ExprCompare) -> Result {
        let [failed, end] = [(); 2].map(|()| self.unit.label());
        self.expression(&compare.left)?;
        for (index, (&operator, right)) in compare.ops.iter().zip(&compare.comparators).enumerate() {
            let is_last = index + 1 == compare.ops.len();
            if is_last && matches!(operator, CmpOp::In | CmpOp::NotIn) {
                self.iterable(right)?;
            } else {
                self.expression(right)?;
            }
            if !is_last {
                self.op_with(Opcode::Swap, 2);
                self.copy(2);
            }
            self.op_with(Opcode::Compare, compare_op(operator) as usize);
            if !is_last {
                self.copy(1);
                self.unit.jump(Opcode::JumpIfFalse, failed);
                self.op(Opcode::PopTop);
            }
        }
        if compare.ops.len() > 1 {
            self.jump(end);
            self.unit.bind(failed);
            self.op_with(Opcode::Swap, 2);
            self.op(Opcode::PopTop);
            self.unit.bind(end);
        }
        Ok(())
    }

    /// Jumps to `target` if the truth of `condition` is `truth`.
    pub(super) fn jump_if(&mut self, condition: &'a Expr, truth: bool, target: Label) -> Result {
        self.at(condition.range(), |this| {
            match (condition, this.constant_value(condition).and_then(|constant| constant.truth())) {
                (_, Some(known)) if known == truth => this.jump(target),
                (_, Some(_)) => this.op(Opcode::Nop),
                (Expr::UnaryOp(unary), _) if unary.op == ast::UnaryOp::Not => {
                    this.jump_if(&unary.operand, !truth, target)?
                }
                (Expr::BoolOp(boolean), _) => {
                    let (deciding, undecided) = (boolean.op == BoolOp::Or, this.unit.label());
                    for (index, value) in boolean.values.iter().enumerate() {
                        if deciding == truth || index + 1 == boolean.values.len() {
                            this.jump_if(value, truth, target)?;
                        } else {
                            this.jump_if(value, deciding, undecided)?;
                        }
                    }
                    this.unit.bind(undecided);
                }
                _ => {
                    this.expression(condition)?;
                    this.unit.jump(jump_when(truth), target);
                }
            }
            Ok(())
        })
    }

    pub(super) fn delegate(&mut self) {
        self.constant(Constant::None);
        self.op(Opcode::Delegate);
    }

    pub(super) fn await_top(&mut self) {
        self.intrinsic(Intrinsic::GetAwaitable, 1);
        self.delegate();
    }

    pub(super) fn yield_top(&mut self) {
        if self.unit.code.kind == CodeKind::AsyncGenerator {
            self.intrinsic(Intrinsic::WrapAsyncYield, 1);
        }
        self.op(Opcode::Yield);
    }
}
