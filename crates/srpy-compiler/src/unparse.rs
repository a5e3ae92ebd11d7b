//! Expressions as text, which is what `from __future__ import annotations` makes of annotations.

use std::fmt::Write;

use ruff_python_ast::{self as ast, BoolOp, Expr, Operator, UnaryOp};

use crate::literal::Piece;
use crate::source::Source;
use crate::{Constant, with_stack};

/// How tightly an expression binds. It gets parentheses where a higher level is wanted.
mod level {
    pub const TUPLE: u8 = 0;
    pub const TEST: u8 = 1;
    pub const OR: u8 = 2;
    pub const AND: u8 = 3;
    pub const NOT: u8 = 4;
    pub const COMPARISON: u8 = 5;
    pub const BIT_OR: u8 = 6;
    pub const BIT_XOR: u8 = 7;
    pub const BIT_AND: u8 = 8;
    pub const SHIFT: u8 = 9;
    pub const SUM: u8 = 10;
    pub const PRODUCT: u8 = 11;
    pub const SIGN: u8 = 12;
    pub const POWER: u8 = 13;
    pub const AWAIT: u8 = 14;
    pub const ATOM: u8 = 15;
}

pub(crate) fn unparse(expression: &Expr, source: &Source) -> String {
    let mut writer = Writer { source, text: String::new() };
    writer.expression(expression, level::TEST);
    writer.text
}

fn level_of(expression: &Expr) -> u8 {
    match expression {
        Expr::Named(_) => level::TUPLE,
        Expr::Tuple(tuple) if !tuple.is_empty() => level::TUPLE,
        Expr::If(_) | Expr::Lambda(_) => level::TEST,
        Expr::BoolOp(boolean) if boolean.op == BoolOp::Or => level::OR,
        Expr::BoolOp(_) => level::AND,
        Expr::UnaryOp(unary) if unary.op == UnaryOp::Not => level::NOT,
        Expr::UnaryOp(_) => level::SIGN,
        Expr::Compare(_) => level::COMPARISON,
        Expr::BinOp(binary) => match binary.op {
            Operator::BitOr => level::BIT_OR,
            Operator::BitXor => level::BIT_XOR,
            Operator::BitAnd => level::BIT_AND,
            Operator::LShift | Operator::RShift => level::SHIFT,
            Operator::Add | Operator::Sub => level::SUM,
            Operator::Pow => level::POWER,
            _ => level::PRODUCT,
        },
        Expr::Await(_) => level::AWAIT,
        _ => level::ATOM,
    }
}

struct Writer<'a> {
    source: &'a Source<'a>,
    text: String,
}

impl Writer<'_> {
    fn put(&mut self, text: &str) {
        self.text.push_str(text);
    }

    /// Writes `prefix` and then the expression.
    fn after(&mut self, prefix: &str, expression: &Expr, level: u8) {
        self.put(prefix);
        self.expression(expression, level);
    }

    fn optional(&mut self, prefix: &str, expression: Option<&Expr>) {
        expression.into_iter().for_each(|expression| self.after(prefix, expression, level::TEST));
    }

    fn separated<T>(&mut self, separator: &str, items: impl IntoIterator<Item = T>, write: impl Fn(&mut Self, T)) {
        for (index, item) in items.into_iter().enumerate() {
            self.put(if index == 0 { "" } else { separator });
            write(self, item);
        }
    }

    fn items(&mut self, open: &str, items: &[Expr], close: &str) {
        self.put(open);
        self.separated(", ", items, |this, item| this.expression(item, level::TEST));
        self.put(close);
    }

    fn expression(&mut self, expression: &Expr, wanted: u8) {
        let level = level_of(expression);
        self.put(if level < wanted { "(" } else { "" });
        with_stack(|| self.bare(expression, level));
        self.put(if level < wanted { ")" } else { "" });
    }

    fn bare(&mut self, expression: &Expr, own: u8) {
        match expression {
            Expr::Name(name) => self.put(&name.id),
            Expr::BoolOp(boolean) => {
                let separator = format!(" {} ", boolean.op);
                self.separated(&separator, &boolean.values, |this, value| this.expression(value, own + 1));
            }
            Expr::BinOp(binary) => {
                let groups_right = u8::from(binary.op == Operator::Pow);
                self.expression(&binary.left, own + groups_right);
                self.after(&format!(" {} ", binary.op), &binary.right, own + 1 - groups_right);
            }
            Expr::UnaryOp(unary) if unary.op == UnaryOp::Not => self.after("not ", &unary.operand, own),
            Expr::UnaryOp(unary) => self.after(unary.op.as_str(), &unary.operand, own),
            Expr::Compare(compare) => {
                self.expression(&compare.left, own + 1);
                for (operator, right) in compare.ops.iter().zip(&compare.comparators) {
                    self.after(&format!(" {operator} "), right, own + 1);
                }
            }
            Expr::If(conditional) => {
                self.expression(&conditional.body, own + 1);
                self.after(" if ", &conditional.test, own + 1);
                self.after(" else ", &conditional.orelse, own);
            }
            Expr::Named(named) => {
                self.expression(&named.target, level::ATOM);
                self.after(" := ", &named.value, level::ATOM);
            }
            Expr::Lambda(lambda) => {
                self.put("lambda");
                lambda.parameters.iter().for_each(|parameters| self.parameters(parameters));
                self.after(": ", &lambda.body, level::TEST);
            }
            Expr::Tuple(tuple) if tuple.is_empty() => self.put("()"),
            Expr::Tuple(tuple) => self.items("", &tuple.elts, if tuple.len() == 1 { "," } else { "" }),
            Expr::List(list) => self.items("[", &list.elts, "]"),
            Expr::Set(set) if set.is_empty() => self.put("{*()}"),
            Expr::Set(set) => self.items("{", &set.elts, "}"),
            Expr::Dict(dict) => {
                self.put("{");
                self.separated(", ", &dict.items, |this, item| this.dict_item(item.key.as_ref(), &item.value));
                self.put("}");
            }
            Expr::ListComp(list) => self.comprehension("[", &list.elt, &list.generators, "]"),
            Expr::SetComp(set) => self.comprehension("{", &set.elt, &set.generators, "}"),
            Expr::Generator(lazy) => self.comprehension("(", &lazy.elt, &lazy.generators, ")"),
            Expr::DictComp(dict) => {
                self.optional("{", dict.key.as_deref());
                self.comprehension(": ", &dict.value, &dict.generators, "}");
            }
            Expr::Await(awaited) => self.after("await ", &awaited.value, level::ATOM),
            Expr::Yield(yielded) => {
                self.put("(yield");
                self.optional(" ", yielded.value.as_deref());
                self.put(")");
            }
            Expr::YieldFrom(yielded) => self.items("(yield from ", std::slice::from_ref(&yielded.value), ")"),
            Expr::Starred(starred) => self.after("*", &starred.value, level::BIT_OR),
            Expr::Attribute(attribute) => {
                self.expression(&attribute.value, level::ATOM);
                let is_integer =
                    matches!(self.source.literal(&attribute.value), Some(Constant::Int(_) | Constant::BigInt { .. }));
                self.put(if is_integer { " ." } else { "." });
                self.put(&attribute.attr);
            }
            Expr::Subscript(subscript) => {
                self.expression(&subscript.value, level::ATOM);
                self.after("[", &subscript.slice, level::TUPLE);
                self.put("]");
            }
            Expr::Slice(slice) => {
                self.optional("", slice.lower.as_deref());
                self.put(":");
                self.optional("", slice.upper.as_deref());
                self.optional(":", slice.step.as_deref());
            }
            Expr::Call(call) => self.call(call),
            Expr::FString(string) => self.interpolated("f", self.source.formatted_pieces(string)),
            Expr::TString(string) => self.interpolated("t", self.source.template_pieces(string)),
            _ => {
                let is_unicode = expression.as_string_literal_expr().is_some_and(|string| string.value.is_unicode());
                self.put(if is_unicode { "u" } else { "" });
                self.source.literal(expression).iter().for_each(|constant| self.constant(constant));
            }
        }
    }

    fn constant(&mut self, constant: &Constant) {
        // Writing to a `String` cannot fail.
        let _ = write!(self.text, "{constant}");
    }

    fn dict_item(&mut self, key: Option<&Expr>, value: &Expr) {
        self.optional("", key);
        if key.is_some() { self.after(": ", value, level::TEST) } else { self.after("**", value, level::BIT_OR) }
    }

    fn comprehension(&mut self, open: &str, element: &Expr, clauses: &[ast::Comprehension], close: &str) {
        self.after(open, element, level::TEST);
        for clause in clauses {
            self.after(if clause.is_async { " async for " } else { " for " }, &clause.target, level::TUPLE);
            self.after(" in ", &clause.iter, level::OR);
            clause.ifs.iter().for_each(|condition| self.after(" if ", condition, level::OR));
        }
        self.put(close);
    }

    fn call(&mut self, call: &ast::ExprCall) {
        self.expression(&call.func, level::ATOM);
        let ast::Arguments { args, keywords, .. } = &call.arguments;
        if let ([only @ Expr::Generator(_)], []) = (&args[..], &keywords[..]) {
            return self.expression(only, level::ATOM);
        }
        self.items("(", args, if args.is_empty() || keywords.is_empty() { "" } else { ", " });
        self.separated(", ", keywords, |this, keyword| {
            let prefix = keyword.arg.as_ref().map_or("**".into(), |name| format!("{name}="));
            this.after(&prefix, &keyword.value, level::TEST);
        });
        self.put(")");
    }

    fn parameters(&mut self, parameters: &ast::Parameters) {
        fn named(parameter: &ast::ParameterWithDefault) -> (String, Option<&Expr>) {
            (parameter.name().to_string(), parameter.default())
        }
        let ast::Parameters { posonlyargs, args, vararg, kwonlyargs, kwarg, .. } = parameters;
        let mut entries: Vec<_> = posonlyargs.iter().map(named).collect();
        entries.extend((!posonlyargs.is_empty()).then(|| ("/".into(), None)));
        entries.extend(args.iter().map(named));
        self.put(if entries.is_empty() { "" } else { " " });
        if vararg.is_some() || !kwonlyargs.is_empty() {
            entries.push((format!("*{}", vararg.as_ref().map_or("", |rest| &rest.name)), None));
        }
        entries.extend(kwonlyargs.iter().map(named));
        entries.extend(kwarg.as_ref().map(|rest| (format!("**{}", rest.name), None)));
        self.separated(", ", entries, |this, (name, default)| {
            this.put(&name);
            this.optional("=", default);
        });
    }

    fn interpolated(&mut self, prefix: &str, pieces: Vec<Piece>) {
        let mut body = Vec::new();
        self.pieces(&mut body, pieces, prefix == "t");
        self.put(prefix);
        self.constant(&Constant::Str(body.into()));
    }

    fn pieces(&self, body: &mut Vec<u8>, pieces: Vec<Piece>, is_template: bool) {
        for piece in pieces {
            match piece {
                Piece::Text(text, _) => body.extend(
                    text.into_iter().flat_map(|byte| std::iter::repeat_n(byte, 1 + usize::from(b"{}".contains(&byte)))),
                ),
                Piece::Field(field) => with_stack(|| self.field(body, field, is_template)),
            }
        }
    }

    fn field(&self, body: &mut Vec<u8>, field: &ast::InterpolatedElement, is_template: bool) {
        let text = match is_template.then(|| self.source.interpolation_text(field)) {
            Some(Constant::Str(text)) => text.into_vec(),
            _ => {
                let mut inner = Writer { source: self.source, text: String::new() };
                inner.expression(&field.expression, level::OR);
                inner.text.into_bytes()
            }
        };
        body.extend(if text.starts_with(b"{") { &b"{ "[..] } else { b"{" });
        body.extend(text);
        body.extend(field.conversion.to_char().into_iter().flat_map(|letter| [b'!', letter as u8]));
        if let Some(specification) = &field.format_spec {
            body.push(b':');
            self.pieces(body, self.source.specification_pieces(specification), false);
        }
        body.push(b'}');
    }
}
