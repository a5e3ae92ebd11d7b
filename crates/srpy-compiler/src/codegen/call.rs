//! Calls and their arguments.

use ruff_python_ast::{self as ast, Expr};

use super::literal::MAX_ITEMS_ON_STACK;
use super::{Generator, Result};
use crate::{Constant, Intrinsic, Opcode};

/// Whether the arguments can simply lie on the stack.
fn are_plain(arguments: &ast::Arguments) -> bool {
    arguments.len() <= MAX_ITEMS_ON_STACK
        && !arguments.args.iter().any(Expr::is_starred_expr)
        && arguments.keywords.iter().all(|keyword| keyword.arg.is_some())
}

impl<'a> Generator<'a> {
    pub(super) fn call(&mut self, call: &'a ast::ExprCall) -> Result {
        let arguments = &call.arguments;
        let Some(attribute) = call.func.as_attribute_expr().filter(|_| are_plain(arguments)) else {
            self.expression(&call.func)?;
            return self.call_with(arguments, 0);
        };
        self.expression(&attribute.value)?;
        self.at(attribute.range, |this| this.attribute_op(Opcode::LoadMethod, attribute));
        self.plain_arguments(arguments)?;
        let op = if arguments.keywords.is_empty() { Opcode::CallMethod } else { Opcode::CallMethodKeywords };
        self.blaming_attribute(attribute, |this| this.op_with(op, arguments.len()));
        Ok(())
    }

    /// Calls what is on the stack with the `pushed` entries above it, and then `arguments`.
    pub(super) fn call_with(&mut self, arguments: &'a ast::Arguments, pushed: usize) -> Result {
        if are_plain(arguments) {
            self.plain_arguments(arguments)?;
            let op = if arguments.keywords.is_empty() { Opcode::Call } else { Opcode::CallKeywords };
            self.op_with(op, pushed + arguments.len());
            return Ok(());
        }
        match &*arguments.args {
            [Expr::Starred(only)] if pushed == 0 => self.expression(&only.value)?,
            positional => self.list(positional, pushed)?,
        }
        self.keyword_dict(&arguments.keywords)?;
        self.op(Opcode::CallUnpacked);
        Ok(())
    }

    fn plain_arguments(&mut self, arguments: &'a ast::Arguments) -> Result {
        let keywords = &arguments.keywords;
        arguments
            .args
            .iter()
            .chain(keywords.iter().map(|keyword| &keyword.value))
            .try_for_each(|value| self.expression(value))?;
        if !keywords.is_empty() {
            let names = keywords.iter().filter_map(|keyword| keyword.arg.as_deref());
            self.constant(Constant::Tuple(names.map(Constant::text).collect()));
        }
        Ok(())
    }

    /// Finds `callable, positional arguments` on the stack.
    pub(super) fn keyword_dict(&mut self, keywords: &'a [ast::Keyword]) -> Result {
        if keywords.is_empty() {
            self.constant(Constant::None);
            return Ok(());
        }
        if let [ast::Keyword { arg: None, value, .. }] = keywords {
            self.expression(value)?;
            self.copy(3);
            self.intrinsic(Intrinsic::MergeKeywords, 2);
            return Ok(());
        }
        self.intrinsic(Intrinsic::BuildDict, 0);
        for keyword in keywords {
            self.copy(1);
            if let Some(name) = &keyword.arg {
                self.text(name);
            }
            self.expression(&keyword.value)?;
            if keyword.arg.is_some() {
                self.intrinsic(Intrinsic::BuildDict, 2);
            }
            self.copy(5);
            self.perform(Intrinsic::MergeKeywords, 3);
        }
        Ok(())
    }
}
