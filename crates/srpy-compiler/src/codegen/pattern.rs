//! `match` statements.
//!
//! A pattern consumes the subject on top of the stack. What it captures waits in hidden locals until the whole
//! case has matched, so a failure has only the stack to tidy.

use ruff_python_ast::{self as ast, Expr, Pattern, Singleton};
use ruff_text_size::Ranged;

use super::unit::{Label, UNSEEN};
use super::{Generator, Result};
use crate::{CompareOp, Constant, Intrinsic, LocalKind, Opcode};

/// A pattern, or one alternative of it, while it is being compiled.
struct Attempt<'a> {
    /// The depth of the stack that a failure goes back to.
    base: u32,
    /// Where a failure goes, by the number of entries that it must pop.
    failures: Vec<Label>,
    captures: Vec<&'a str>,
    may_be_irrefutable: bool,
}

fn is_wildcard(pattern: &Pattern) -> bool {
    matches!(
        pattern,
        Pattern::MatchAs(ast::PatternMatchAs { pattern: None, name: None, .. })
            | Pattern::MatchStar(ast::PatternMatchStar { name: None, .. })
    )
}

/// The same for all constants that are equal.
fn key_identity(key: &Constant) -> String {
    match *key {
        Constant::Bool(value) => i64::from(value).to_string(),
        Constant::Float(bits) if f64::from_bits(bits).fract() == 0.0 => format!("{:.0}", f64::from_bits(bits) + 0.0),
        Constant::Imaginary(0) => "0".into(),
        _ => key.to_string(),
    }
}

impl<'a> Generator<'a> {
    pub(super) fn match_statement(&mut self, statement: &'a ast::StmtMatch) -> Result {
        let end = self.unit.label();
        self.expression(&statement.subject)?;
        for (index, case) in statement.cases.iter().enumerate() {
            let may_be_irrefutable = case.guard.is_some() || index + 1 == statement.cases.len();
            self.at(case.pattern.range(), |this| this.case(case, may_be_irrefutable, end))?;
        }
        self.unit.span = UNSEEN;
        self.op(Opcode::PopTop);
        self.unit.bind(end);
        Ok(())
    }

    /// Leaves the subject on the stack if the case does not apply.
    fn case(&mut self, case: &'a ast::MatchCase, may_be_irrefutable: bool, end: Label) -> Result {
        let next = self.unit.label();
        let mut attempt = self.attempt(&case.pattern, may_be_irrefutable)?;
        for name in &attempt.captures {
            self.capture_op(Opcode::CheckFast, name);
            self.capture_op(Opcode::LoadFast, name);
            self.store_name(name);
            self.capture_op(Opcode::ClearFast, name);
        }
        case.guard.iter().try_for_each(|guard| self.jump_if(guard, false, next))?;
        self.op(Opcode::PopTop);
        self.body(&case.body)?;
        self.jump_unseen(end);
        self.bind_failures(&mut attempt);
        attempt.captures.iter().for_each(|name| self.capture_op(Opcode::ClearFast, name));
        self.unit.bind(next);
        Ok(())
    }

    /// Matches a copy of the top of the stack.
    fn attempt(&mut self, pattern: &'a Pattern, may_be_irrefutable: bool) -> Result<Attempt<'a>> {
        let mut attempt =
            Attempt { base: self.unit.depth, failures: Vec::new(), captures: Vec::new(), may_be_irrefutable };
        self.copy(1);
        self.pattern(pattern, &mut attempt)?;
        Ok(attempt)
    }

    fn bind_failures(&mut self, attempt: &mut Attempt) {
        self.unit.depth = attempt.base + attempt.failures.len().saturating_sub(1) as u32;
        while let Some(failure) = attempt.failures.pop() {
            self.unit.bind(failure);
            if !attempt.failures.is_empty() {
                self.op(Opcode::PopTop);
            }
        }
    }

    /// Emits a jump that gives the attempt up.
    fn fail(&mut self, op: Opcode, attempt: &mut Attempt) {
        let extra = (self.unit.depth - attempt.base) as usize - usize::from(op != Opcode::Jump);
        while attempt.failures.len() <= extra {
            attempt.failures.push(self.unit.label());
        }
        self.unit.jump(op, attempt.failures[extra]);
    }

    fn require(&mut self, comparison: CompareOp, attempt: &mut Attempt) {
        self.op_with(Opcode::Compare, comparison as usize);
        self.fail(Opcode::JumpIfFalse, attempt);
    }

    /// Tests the top of the stack, and keeps it.
    fn require_kind(&mut self, test: Intrinsic, attempt: &mut Attempt) {
        self.copy(1);
        self.intrinsic(test, 1);
        self.fail(Opcode::JumpIfFalse, attempt);
    }

    fn require_length(&mut self, comparison: CompareOp, length: usize, attempt: &mut Attempt) {
        self.copy(1);
        self.intrinsic(Intrinsic::Length, 1);
        self.constant(Constant::Int(length as i64));
        self.require(comparison, attempt);
    }

    /// The top of the stack is `None` for a failure, or else a tuple of subjects for `patterns`.
    fn match_all(&mut self, patterns: Vec<&'a Pattern>, attempt: &mut Attempt<'a>) -> Result {
        self.copy(1);
        self.constant(Constant::None);
        self.require(CompareOp::IsNot, attempt);
        self.op_with(Opcode::Unpack, patterns.len());
        patterns.into_iter().try_for_each(|pattern| self.subpattern(pattern, attempt))
    }

    fn capture_op(&mut self, op: Opcode, name: &str) {
        let slot = self.unit.slot(self.own_variable(&format!(".{name}")), LocalKind::Hidden);
        self.unit.emit(op, slot);
    }

    fn note_capture(&mut self, name: &'a str, attempt: &mut Attempt<'a>) -> Result {
        if attempt.captures.contains(&name) {
            return self.error(format!("multiple assignments to name '{name}' in pattern"));
        }
        attempt.captures.push(name);
        Ok(())
    }

    fn capture(&mut self, name: Option<&'a ast::Identifier>, attempt: &mut Attempt<'a>) -> Result {
        let Some(name) = name else {
            self.op(Opcode::PopTop);
            return Ok(());
        };
        self.capture_op(Opcode::StoreFast, name);
        self.note_capture(name, attempt)
    }

    fn subpattern(&mut self, pattern: &'a Pattern, attempt: &mut Attempt<'a>) -> Result {
        let outer = std::mem::replace(&mut attempt.may_be_irrefutable, true);
        self.pattern(pattern, attempt)?;
        attempt.may_be_irrefutable = outer;
        Ok(())
    }

    fn pattern(&mut self, pattern: &'a Pattern, attempt: &mut Attempt<'a>) -> Result {
        self.at(pattern.range(), |this| match pattern {
            Pattern::MatchValue(value) => {
                if !is_pattern_value(&value.value) {
                    return this.error("patterns may only match literals and attribute lookups");
                }
                this.expression(&value.value)?;
                this.require(CompareOp::Equal, attempt);
                Ok(())
            }
            Pattern::MatchSingleton(singleton) => {
                this.constant(match singleton.value {
                    Singleton::None => Constant::None,
                    value => Constant::Bool(value == Singleton::True),
                });
                this.require(CompareOp::Is, attempt);
                Ok(())
            }
            Pattern::MatchStar(star) => this.capture(star.name.as_ref(), attempt),
            Pattern::MatchAs(named) => {
                match (&named.pattern, &named.name) {
                    (Some(inner), _) => {
                        this.copy(1);
                        this.pattern(inner, attempt)?;
                    }
                    _ if attempt.may_be_irrefutable => {}
                    (_, Some(name)) => {
                        return this.error(format!("name capture '{name}' makes remaining patterns unreachable"));
                    }
                    (_, None) => return this.error("wildcard makes remaining patterns unreachable"),
                }
                this.capture(named.name.as_ref(), attempt)
            }
            Pattern::MatchOr(alternatives) => this.alternatives(&alternatives.patterns, attempt),
            Pattern::MatchSequence(sequence) => this.sequence_pattern(&sequence.patterns, attempt),
            Pattern::MatchMapping(mapping) => this.mapping_pattern(mapping, attempt),
            Pattern::MatchClass(class) => this.class_pattern(class, attempt),
        })
    }

    fn alternatives(&mut self, patterns: &'a [Pattern], attempt: &mut Attempt<'a>) -> Result {
        let matched = self.unit.label();
        let mut captures = Vec::new();
        for (index, pattern) in patterns.iter().enumerate() {
            let mut inner = self.attempt(pattern, attempt.may_be_irrefutable && index + 1 == patterns.len())?;
            if index == 0 {
                captures.clone_from(&inner.captures);
            } else if captures.len() != inner.captures.len() || !captures.iter().all(|it| inner.captures.contains(it)) {
                return self.error("alternative patterns bind different names");
            }
            self.jump(matched);
            self.bind_failures(&mut inner);
        }
        self.fail(Opcode::Jump, attempt);
        self.unit.bind(matched);
        self.op(Opcode::PopTop);
        captures.into_iter().try_for_each(|name| self.note_capture(name, attempt))
    }

    fn sequence_pattern(&mut self, patterns: &'a [Pattern], attempt: &mut Attempt<'a>) -> Result {
        let star = patterns.iter().position(Pattern::is_match_star);
        if star != patterns.iter().rposition(Pattern::is_match_star) {
            return self.error("multiple starred names in sequence pattern");
        }
        self.require_kind(Intrinsic::IsSequence, attempt);
        match star {
            None => self.require_length(CompareOp::Equal, patterns.len(), attempt),
            Some(_) if patterns.len() > 1 => {
                self.require_length(CompareOp::GreaterOrEqual, patterns.len() - 1, attempt)
            }
            Some(_) => {}
        }
        if !patterns.iter().all(is_wildcard) && !star.is_some_and(|star| is_wildcard(&patterns[star])) {
            self.unpack_top(patterns.len(), star);
            return patterns.iter().try_for_each(|pattern| self.subpattern(pattern, attempt));
        }
        // What a wildcard covers is never fetched.
        for (index, pattern) in patterns.iter().enumerate().filter(|(_, pattern)| !is_wildcard(pattern)) {
            self.copy(1);
            if Some(index) < star {
                self.constant(Constant::Int(index as i64));
            } else {
                self.copy(1);
                self.intrinsic(Intrinsic::Length, 1);
                self.constant(Constant::Int((patterns.len() - index) as i64));
                self.op_with(Opcode::Binary, crate::BinaryOp::Subtract as usize);
            }
            self.op(Opcode::LoadItem);
            self.subpattern(pattern, attempt)?;
        }
        self.op(Opcode::PopTop);
        Ok(())
    }

    fn mapping_pattern(&mut self, mapping: &'a ast::PatternMatchMapping, attempt: &mut Attempt<'a>) -> Result {
        if let Some(rest) = mapping.rest.as_ref().filter(|&rest| rest == "_") {
            return Err(self.source.error(rest.range, "invalid syntax"));
        }
        self.require_kind(Intrinsic::IsMapping, attempt);
        let mut seen = foldhash::HashSet::default();
        for key in &mapping.keys {
            if !is_pattern_value(key) {
                return self.error("mapping pattern keys may only match literals and attribute lookups");
            }
            if let Some(constant) = self.source.fold(key).filter(|constant| !seen.insert(key_identity(constant))) {
                return self.error(format!("mapping pattern checks duplicate key ({constant})"));
            }
        }
        if !mapping.keys.is_empty() {
            self.require_length(CompareOp::GreaterOrEqual, mapping.keys.len(), attempt);
        }
        self.tuple(&mapping.keys)?;
        self.copy(2);
        self.copy(2);
        self.intrinsic(Intrinsic::MatchKeys, 2);
        self.match_all(mapping.patterns.iter().collect(), attempt)?;
        if mapping.rest.is_some() {
            self.intrinsic(Intrinsic::CopyWithoutKeys, 2);
        } else {
            self.op(Opcode::PopTop);
        }
        self.capture(mapping.rest.as_ref(), attempt)
    }

    fn class_pattern(&mut self, class: &'a ast::PatternMatchClass, attempt: &mut Attempt<'a>) -> Result {
        let ast::PatternArguments { patterns, keywords, .. } = &class.arguments;
        let mut seen = foldhash::HashSet::default();
        if let Some(repeated) = keywords.iter().find(|keyword| !seen.insert(keyword.attr.as_str())) {
            let message = format!("attribute name repeated in class pattern: {}", repeated.attr);
            return Err(self.source.error(repeated.pattern.range(), message));
        }
        self.expression(&class.cls)?;
        self.constant(Constant::Int(patterns.len() as i64));
        self.constant(Constant::Tuple(keywords.iter().map(|keyword| Constant::text(&keyword.attr)).collect()));
        self.intrinsic(Intrinsic::MatchClass, 4);
        self.match_all(patterns.iter().chain(keywords.iter().map(|keyword| &keyword.pattern)).collect(), attempt)
    }
}

fn is_pattern_value(value: &Expr) -> bool {
    let is_signed = |value: &Expr| value.as_unary_op_expr().map_or(value, |signed| &signed.operand).is_literal_expr();
    match value {
        Expr::Attribute(_) => true,
        Expr::BinOp(complex) => {
            matches!(complex.op, ast::Operator::Add | ast::Operator::Sub)
                && is_signed(&complex.left)
                && complex.right.is_literal_expr()
        }
        _ => is_signed(value),
    }
}
