//! Parses the text of an expression.
//!
//! The parser knows the whole of SQL, so it is given only the tokens of an expression. Every other keyword becomes
//! a plain name. That keeps queries out, and lets a column be called `order` or `date`.

use std::ops::Range;

use sqlparser::ast::Expr;
use sqlparser::dialect::GenericDialect;
use sqlparser::keywords::Keyword;
use sqlparser::parser::{Parser, ParserError};
use sqlparser::tokenizer::{Location, Span, Token, TokenWithSpan, Tokenizer};

use crate::{Fault, Result};

/// The limit on an expression's length.
pub const MOST_CHARACTERS: usize = 4000;
/// The limit on how deeply its parts nest. Each term of a chain such as `a + b + c` counts as one level.
pub const DEEPEST: usize = 64;

const KEYWORDS: [Keyword; 11] = [
    Keyword::AND,
    Keyword::OR,
    Keyword::NOT,
    Keyword::IN,
    Keyword::BETWEEN,
    Keyword::LIKE,
    Keyword::ILIKE,
    Keyword::IS,
    Keyword::NULL,
    Keyword::TRUE,
    Keyword::FALSE,
];

pub const GRAMMAR: &str = "write it as in a SQL WHERE, with + - * / %, = <> < <= > >=, AND, OR, NOT, IN, BETWEEN, \
                           LIKE and IS NULL, and with text in 'single quotes'";

pub fn parse(text: &str) -> Result<Expr> {
    if text.chars().count() > MOST_CHARACTERS {
        let problem = format!("is longer than the limit of {MOST_CHARACTERS} characters");
        return Err(Fault::new(0..text.len(), problem, "split it into several rules"));
    }
    let dialect = GenericDialect {};
    let mut tokens = Tokenizer::new(&dialect, text).tokenize_with_location().map_err(|cause| {
        Fault::new(offset(text, cause.location)..text.len(), cause.message.to_lowercase(), GRAMMAR)
    })?;
    for token in &mut tokens {
        admit(text, token)?;
    }
    check_brackets(text, &tokens)?;
    // The parser recovers from too long a chain of NOT by reading the last one as a name.
    let is_not =
        |token: &&TokenWithSpan| matches!(&token.token, Token::Word(word) if word.keyword == Keyword::NOT);
    if tokens.iter().filter(is_not).count() > DEEPEST {
        return Err(too_deep(text));
    }

    let mut parser =
        Parser::new(&dialect).with_recursion_limit(2 * DEEPEST).with_tokens_with_locations(tokens);
    let parsed = parser.parse_expr();
    let at = match &parsed {
        Ok(_) if parser.peek_token_ref().token == Token::EOF => return parsed.map_err(|_| too_deep(text)),
        Ok(_) => parser.peek_token(),
        Err(ParserError::RecursionLimitExceeded) => return Err(too_deep(text)),
        Err(_) => parser.get_current_token().clone(),
    };
    if at.token == Token::EOF {
        return Err(Fault::new(0..text.len(), "ends too early", GRAMMAR));
    }
    Err(unexpected(text, &at))
}

fn admit(text: &str, token: &mut TokenWithSpan) -> Result<()> {
    use Token::*;
    match &mut token.token {
        Word(word) if !KEYWORDS.contains(&word.keyword) => word.keyword = Keyword::NoKeyword,
        // In `a--1`, SQL would take the rest of the line for a comment without a word.
        Whitespace(sqlparser::tokenizer::Whitespace::SingleLineComment { comment, .. })
            if !comment.starts_with(' ') =>
        {
            let remedy = "write `- -` for two signs, or `-- ` to start a comment";
            return Err(Fault::new(bytes(text, token.span), "`--` is unclear", remedy));
        }
        Word(_) | Number(..) | SingleQuotedString(_) | Whitespace(_) | Comma | LParen | RParen => {}
        Plus | Minus | Mul | Div | Mod | Eq | DoubleEq | Neq | Lt | LtEq | Gt | GtEq => {}
        _ => return Err(unexpected(text, token)),
    }
    Ok(())
}

fn check_brackets(text: &str, tokens: &[TokenWithSpan]) -> Result<()> {
    let mut open = Vec::new();
    for token in tokens {
        match token.token {
            Token::LParen if open.len() == DEEPEST => return Err(too_deep(text)),
            Token::LParen => open.push(token.span),
            Token::RParen if open.pop().is_none() => return Err(unexpected(text, token)),
            _ => {}
        }
    }
    match open.pop() {
        Some(span) => Err(Fault::new(bytes(text, span), "this bracket is not closed", "add `)`")),
        None => Ok(()),
    }
}

fn unexpected(text: &str, token: &TokenWithSpan) -> Fault {
    Fault::new(bytes(text, token.span), format!("`{}` is not expected here", token.token), GRAMMAR)
}

pub fn too_deep(text: &str) -> Fault {
    let problem = format!("nests deeper than the limit of {DEEPEST} levels");
    Fault::new(0..text.len(), problem, "use IN for a long list, or split it into several rules")
}

/// The bytes of a span, or the whole text if the parser gives none.
pub fn bytes(text: &str, span: Span) -> Range<usize> {
    let range = offset(text, span.start)..offset(text, span.end);
    if range.is_empty() { 0..text.len() } else { range }
}

/// The parser counts lines and characters from 1.
fn offset(text: &str, Location { line, column }: Location) -> usize {
    let lines_before = line.saturating_sub(1) as usize;
    let start: usize = text.split_inclusive('\n').take(lines_before).map(str::len).sum();
    let mut letters = text[start..].char_indices();
    letters.nth(column.saturating_sub(1) as usize).map_or(text.len(), |(within, _)| start + within)
}
