//! Parses the text of an expression.
//!
//! The parser knows the whole of SQL, so it is given only the tokens of an expression. Every other keyword becomes
//! a plain name. That keeps queries out, and lets a column be called `order` or `date`.

use std::ops::Range;

use sqlparser::ast::{BinaryOperator, Expr};
use sqlparser::dialect::GenericDialect;
use sqlparser::keywords::Keyword;
use sqlparser::parser::{Parser, ParserError};
use sqlparser::tokenizer::{Location, Span, Token, TokenWithSpan, Tokenizer};

use crate::dialect::RuleDialect;
use crate::{ExpressionError, Result};

/// The limit on an expression's length.
pub const MAX_CHARACTERS: usize = 4000;
/// The limit on how deeply its parts nest. Each term of a chain such as `a + b + c` counts as one level.
pub const DEEPEST: usize = 64;

/// They are keywords only in an expression that has a `CASE … WHEN`, so that a column may be called `end`.
const CASE_KEYWORDS: [Keyword; 5] =
    [Keyword::CASE, Keyword::WHEN, Keyword::THEN, Keyword::ELSE, Keyword::END];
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

pub const GRAMMAR: &str = "write it as in a SQL WHERE, with + - * / % ^, = <> < <= > >=, AND, OR, NOT, IN, BETWEEN, \
                           LIKE, IS NULL and CASE WHEN, and with text in 'single quotes'";

const CASE_GRAMMAR: &str = "write it as CASE WHEN condition THEN value ELSE other value END";

/// The names of the columns that an expression reads, in lowercase and in the order in which they first stand. An
/// expression that cannot be parsed may give none.
///
/// ```
/// let names = sitesel_expression::column_names("ln(Area_km2) > 2 AND rock <> 'geology' -- runoff_mm");
/// assert_eq!(names, ["area_km2", "rock"]);
/// ```
pub fn column_names(text: &str) -> Vec<String> {
    let mut tokens = admitted_tokens(text).unwrap_or_default();
    tokens.retain(|token| !matches!(token.token, Token::Whitespace(_)));
    let mut names = Vec::new();
    for (index, token) in tokens.iter().enumerate() {
        let is_function = tokens.get(index + 1).is_some_and(|next| next.token == Token::LParen);
        if let Token::Word(word) = &token.token
            && word.keyword == Keyword::NoKeyword
            && !is_function
            && !names.contains(&word.value.to_lowercase())
        {
            names.push(word.value.to_lowercase());
        }
    }
    names
}

/// Whether the whole of an expression is multiplied or divided by a number.
///
/// ```
/// use sitesel_expression::has_constant_factor;
///
/// assert!(has_constant_factor("3.2 * ln(area)") && has_constant_factor("(ln(rain) / 0.37)"));
/// assert!(!has_constant_factor("2 * rain - pet") && !has_constant_factor("1 / area"));
/// ```
pub fn has_constant_factor(text: &str) -> bool {
    let Ok(mut parsed) = parse(text) else { return false };
    while let Expr::Nested(inner) = parsed {
        parsed = *inner;
    }
    let is_number = |side: &Expr| column_names(&side.to_string()).is_empty();
    match parsed {
        Expr::BinaryOp { left, op: BinaryOperator::Multiply, right } => is_number(&left) || is_number(&right),
        Expr::BinaryOp { op: BinaryOperator::Divide, right, .. } => is_number(&right),
        _ => false,
    }
}

fn admitted_tokens(text: &str) -> Result<Vec<TokenWithSpan>> {
    if text.chars().count() > MAX_CHARACTERS {
        let problem = format!("is longer than the limit of {MAX_CHARACTERS} characters");
        return Err(ExpressionError::new(0..text.len(), problem, "split it into several rules"));
    }
    let mut tokens = Tokenizer::new(&GenericDialect, text).tokenize_with_location().map_err(|cause| {
        ExpressionError::new(offset(text, cause.location)..text.len(), cause.message.to_lowercase(), GRAMMAR)
    })?;
    let has = |keyword: Keyword| {
        tokens.iter().any(|token| matches!(&token.token, Token::Word(word) if word.keyword == keyword))
    };
    let has_case = has(Keyword::CASE) && has(Keyword::WHEN);
    if has_case && !has(Keyword::END) {
        return Err(ExpressionError::new(0..text.len(), "its CASE has no END", CASE_GRAMMAR));
    }
    for token in &mut tokens {
        admit(text, token, has_case)?;
    }
    Ok(tokens)
}

pub fn parse(text: &str) -> Result<Expr> {
    let tokens = admitted_tokens(text)?;
    check_decimal_commas(text, &tokens)?;
    check_brackets(text, &tokens)?;
    // The parser recovers from too long a chain of NOT by reading the last one as a name.
    let is_not =
        |token: &&TokenWithSpan| matches!(&token.token, Token::Word(word) if word.keyword == Keyword::NOT);
    if tokens.iter().filter(is_not).count() > DEEPEST {
        return Err(too_deep(text));
    }

    let mut parser =
        Parser::new(&RuleDialect).with_recursion_limit(2 * DEEPEST).with_tokens_with_locations(tokens);
    let parsed = parser.parse_expr();
    let at = match &parsed {
        Ok(_) if parser.peek_token_ref().token == Token::EOF => return parsed.map_err(|_| too_deep(text)),
        Ok(_) => parser.peek_token(),
        Err(ParserError::RecursionLimitExceeded) => return Err(too_deep(text)),
        Err(_) => parser.get_current_token().clone(),
    };
    if at.token == Token::EOF {
        return Err(ExpressionError::new(0..text.len(), "ends too early", GRAMMAR));
    }
    Err(unexpected(text, &at))
}

fn admit(text: &str, token: &mut TokenWithSpan, has_case: bool) -> Result<()> {
    use Token::*;
    match &mut token.token {
        Word(word) if has_case && CASE_KEYWORDS.contains(&word.keyword) => {}
        Word(word) if !KEYWORDS.contains(&word.keyword) => word.keyword = Keyword::NoKeyword,
        // In `a--1`, SQL would take the rest of the line for a comment without a word.
        Whitespace(sqlparser::tokenizer::Whitespace::SingleLineComment { comment, .. })
            if !comment.starts_with(' ') =>
        {
            let remedy = "write `- -` for two signs, or `-- ` to start a comment";
            return Err(ExpressionError::new(bytes(text, token.span), "`--` is unclear", remedy));
        }
        Word(_) | Number(..) | SingleQuotedString(_) | Whitespace(_) | Comma | LParen | RParen => {}
        Plus | Minus | Mul | Div | Mod | Caret | Eq | DoubleEq | Neq | Lt | LtEq | Gt | GtEq => {}
        Ampersand | Overlap => {
            return Err(ExpressionError { remedy: "write AND".to_owned(), ..unexpected(text, token) });
        }
        Pipe | StringConcat => {
            return Err(ExpressionError { remedy: "write OR".to_owned(), ..unexpected(text, token) });
        }
        _ => return Err(unexpected(text, token)),
    }
    Ok(())
}

/// Refuses `50,5`, unless the comma is one of those of a list.
fn check_decimal_commas(text: &str, tokens: &[TokenWithSpan]) -> Result<()> {
    let mut opens_list = Vec::new();
    let mut previous = &Token::EOF;
    for (index, token) in
        tokens.iter().enumerate().filter(|(_, token)| !matches!(token.token, Token::Whitespace(_)))
    {
        match (previous, &token.token, tokens.get(index + 1).map(|next| &next.token)) {
            (Token::Word(word), Token::LParen, _) => {
                opens_list.push([Keyword::IN, Keyword::NoKeyword].contains(&word.keyword))
            }
            (_, Token::LParen, _) => opens_list.push(false),
            (_, Token::RParen, _) => drop(opens_list.pop()),
            (Token::Number(whole, _), Token::Comma, Some(Token::Number(decimals, _)))
                if opens_list.last() != Some(&true) =>
            {
                let or_whole =
                    if decimals.len() == 3 { format!(", or {whole}{decimals}") } else { String::new() };
                let remedy = format!("write it with a decimal point, as {whole}.{decimals}{or_whole}");
                return Err(ExpressionError::new(
                    bytes(text, token.span),
                    format!("`{whole},{decimals}` is not a number"),
                    remedy,
                ));
            }
            _ => {}
        }
        previous = &token.token;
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
        Some(span) => Err(ExpressionError::new(bytes(text, span), "this bracket is not closed", "add `)`")),
        None => Ok(()),
    }
}

fn unexpected(text: &str, token: &TokenWithSpan) -> ExpressionError {
    ExpressionError::new(bytes(text, token.span), format!("`{}` is not expected here", token.token), GRAMMAR)
}

pub fn too_deep(text: &str) -> ExpressionError {
    let problem = format!("nests deeper than the limit of {DEEPEST} levels");
    ExpressionError::new(0..text.len(), problem, "use IN for a long list, or split it into several rules")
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
