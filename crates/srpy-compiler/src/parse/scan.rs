//! The pass of the lexer that comes before the parser.

use crate::lexer::{Lexer, Problem, TokenKind};
use crate::source::Source;
use crate::{CompileError, ErrorKind, MAX_DEPTH, Options, Span};

/// How far the parser has recursed into operators that group to the right, within one pair of brackets.
#[derive(Clone, Copy, Default)]
struct Nesting {
    outer: usize,
    own: usize,
    /// The lambdas whose colon has not come, so that a comma does not end them.
    open_lambdas: usize,
}

/// Issues the lexer's warnings, and returns whether the text is worth giving to the parser.
pub(super) fn scan(source: &Source, options: Options) -> Result<bool, CompileError> {
    let (text, mut lexer) = (source.text(), Lexer::default());
    let (mut nesting, mut outer_nestings, mut follows_sign) = (Nesting::default(), Vec::new(), false);
    let mut is_first = true;
    let is_clean = loop {
        let Ok(token) = lexer.next(text) else { break false };
        let word = &text[token.range];
        let is_sign = matches!(word, "-" | "+" | "~" | "not" | "await" | "*" | "yield");
        match (token.kind, word) {
            (TokenKind::End, _) => break true,
            (TokenKind::Comment | TokenKind::BlankLine | TokenKind::StringMiddle { .. }, _) => continue,
            (TokenKind::Indent, _) if is_first => break false,
            (TokenKind::Number, _) => {
                check_digits(word, options).map_err(|message| source.error(token.range, message))?
            }
            (TokenKind::Newline, _) => nesting = Nesting::default(),
            (_, "(" | "[" | "{") => {
                outer_nestings.push(nesting);
                nesting = Nesting { outer: nesting.outer + nesting.own, ..Nesting::default() };
            }
            (_, ")" | "]" | "}") => nesting = outer_nestings.pop().unwrap_or_default(),
            (_, "," | ";") if nesting.open_lambdas == 0 => nesting.own = 0,
            (_, ":") => nesting.open_lambdas = nesting.open_lambdas.saturating_sub(1),
            (_, "lambda") => (nesting.own, nesting.open_lambdas) = (nesting.own + 1, nesting.open_lambdas + 1),
            (_, "else" | "**" | ":=" | "yield" | "async") => nesting.own += 1,
            _ => nesting.own += usize::from(is_sign && follows_sign),
        }
        (follows_sign, is_first) = (is_sign, false);
        if nesting.outer + nesting.own > MAX_DEPTH {
            let message = "Parser stack overflowed - Python source too complex to parse";
            return Err(CompileError::new(ErrorKind::TooComplex, message, Span::default()));
        }
    };
    lexer.warnings.into_iter().for_each(|Problem { range, message, .. }| source.warn(range, message));
    Ok(is_clean)
}

/// Converting a long decimal takes quadratic time.
fn check_digits(number: &str, options: Options) -> Result<(), String> {
    let limit = options.max_digits;
    let digits = || number.bytes().filter(u8::is_ascii_digit).count();
    if limit == 0
        || number.len() <= limit
        || !number.bytes().all(|it| it.is_ascii_digit() || it == b'_')
        || digits() <= limit
    {
        return Ok(());
    }
    Err(format!(
        "Exceeds the limit ({limit} digits) for integer string conversion: value has {} digits; use \
         sys.set_int_max_str_digits() to increase the limit - Consider hexadecimal for huge integer literals to avoid \
         decimal conversion limits.",
        digits()
    ))
}
