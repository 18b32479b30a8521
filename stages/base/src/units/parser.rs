//! Reads a unit as a product of factors: numbers, and words with their powers.

use super::Unit;
use super::symbols::{self, CUBIC_FOOT_M3, DATUMS, METRES_PER_FOOT, Symbol};
use crate::text::folded;

/// No unit is written with more letters.
const MAX_LENGTH: usize = 60;

pub struct Reading {
    pub unit: Unit,
    pub has_mass: bool,
    pub has_unknown_word: bool,
    /// False for a time alone, such as `days`.
    pub has_numerator: bool,
}

#[derive(Clone, Copy)]
enum Token<'a> {
    Word(&'a str),
    /// With its sign, as in `s-1`.
    Number(f64),
    Slash,
}

/// `None` if the text has not even the form of a unit.
pub fn read(text: &str) -> Option<Reading> {
    if text.len() > MAX_LENGTH {
        return None;
    }
    // A raised digit is the first thing that a wrong encoding spoils.
    let text = text.replace("m\u{fffd}/s", "m3/s").replace("m?/s", "m3/s").replace('Â', "");
    let text = spell_out(without_datum(&folded(&text)));
    let tokens = tokens(&text)?;
    let tokens = match tokens[..] {
        [Token::Word("in" | "en" | "em"), Token::Word(_) | Token::Number(10.0..), ..] => &tokens[1..],
        _ => &tokens[..],
    };
    let mut reading = Reading {
        unit: Unit { size: 1.0, dimensions: 0, per: None },
        has_mass: false,
        has_unknown_word: false,
        has_numerator: false,
    };
    let mut is_divisor = false;
    let mut next_power = 1;
    let mut tokens = tokens.iter().copied().peekable();
    while let Some(token) = tokens.next() {
        let symbol = match token {
            Token::Slash => Some(Symbol::Per),
            Token::Number(number) => Some(Symbol::Number(number)),
            Token::Word(word) => symbols::symbol(word),
        };
        let takes_power = matches!(token, Token::Word(_));
        let power = match tokens.next_if(|next| takes_power && matches!(next, Token::Number(-3.0..=3.0))) {
            Some(Token::Number(power)) if power.fract() == 0.0 => power as i8,
            Some(_) => return None,
            None => std::mem::replace(&mut next_power, 1),
        };
        let signed_power = if is_divisor { -power.abs() } else { power };
        match symbol {
            Some(Symbol::Per) => is_divisor = true,
            Some(Symbol::Power(power)) => next_power = power,
            Some(Symbol::Qualifier) => {}
            Some(Symbol::Number(number))
                if reading.has_numerator && !is_divisor && number.log10().fract() != 0.0 =>
            {
                return None;
            }
            // A number after a rate, as in "m3/s x 1000", may be a factor, a divisor or no part of the unit.
            Some(Symbol::Number(_)) if is_divisor && tokens.peek().is_none() => return None,
            Some(Symbol::Number(number)) => reading.multiply(number, 0, signed_power),
            Some(Symbol::Measure(size, dimensions)) => reading.multiply(size, dimensions, signed_power),
            Some(Symbol::Mass(volume_m3)) => {
                reading.has_mass = true;
                reading.multiply(volume_m3, 3, signed_power);
            }
            // In the name of a column, `l_s_km2` has no slash. But `degree days` is no rate.
            Some(Symbol::Time(_)) if signed_power > 0 && reading.has_unknown_word => {}
            Some(Symbol::Time(period)) if power.abs() == 1 && reading.unit.per.is_none() => {
                reading.unit.per = Some(period);
                is_divisor |= power > 0;
            }
            Some(Symbol::Time(_)) => return None,
            None => {
                reading.has_unknown_word = true;
                reading.has_numerator = true;
            }
        }
    }
    (reading.unit.size.is_normal() && reading.unit.size > 0.0).then_some(reading)
}

impl Reading {
    fn multiply(&mut self, size: f64, dimensions: i8, power: i8) {
        // The cube of the foot is known exactly.
        let factor = if size == METRES_PER_FOOT && power.abs() == 3 {
            CUBIC_FOOT_M3
        } else {
            size.powi(power.abs().into())
        };
        self.unit.size = if power < 0 { self.unit.size / factor } else { self.unit.size * factor };
        self.unit.dimensions = self.unit.dimensions.saturating_add(dimensions * power);
        self.has_numerator |= dimensions != 0;
    }
}

fn without_datum(text: &str) -> &str {
    let text = [" above ", " uber "].iter().fold(text, |text, word| text.split(word).next().unwrap_or(text));
    let is_length = |word: &str| matches!(symbols::symbol(word.trim()), Some(Symbol::Measure(_, 1)));
    let is_datum = |rest: &str| {
        DATUMS.iter().any(|datum| rest.chars().filter(char::is_ascii_alphanumeric).eq(datum.chars()))
    };
    let mut splits = (1..text.len()).filter_map(|at| text.split_at_checked(at));
    splits.find(|(word, rest)| is_datum(rest) && is_length(word)).map_or(text, |(word, _)| word)
}

fn spell_out(text: &str) -> String {
    let mut plain = String::new();
    for part in text.split_inclusive(|letter: char| !letter.is_ascii_alphanumeric()) {
        let word = part.trim_end_matches(|letter: char| !letter.is_ascii_alphanumeric());
        plain += symbols::spelled_out(word).unwrap_or(word);
        plain += &part[word.len()..];
    }
    plain
}

fn tokens(text: &str) -> Option<Vec<Token<'_>>> {
    let mut tokens = Vec::new();
    let mut rest = text;
    while let Some(letter) = rest.chars().next() {
        let starts_number = |text: &str| text.starts_with(|letter: char| letter.is_ascii_digit());
        if letter.is_ascii_alphabetic() {
            let (word, after) =
                rest.split_at(rest.find(|next: char| !next.is_ascii_alphabetic()).unwrap_or(rest.len()));
            tokens.push(Token::Word(word));
            rest = after;
        } else if starts_number(rest) || (letter == '-' && starts_number(&rest[1..])) {
            let (number, after) = number(rest)?;
            tokens.push(Token::Number(number));
            rest = after;
        } else {
            match letter {
                '/' => tokens.push(Token::Slash),
                ' ' | '_' | '.' | '*' | '^' | '-' | '(' | ')' | '[' | ']' | '{' | '}' => {}
                _ => return None,
            }
            rest = &rest[1..];
        }
    }
    Some(tokens)
}

/// The number that starts a text, such as `-2`, `0.1`, `1e6` or `10^3`, and the rest of that text.
fn number(text: &str) -> Option<(f64, &str)> {
    let ends_number = |&end: &usize| {
        text.get(..end).is_some_and(|start| start.ends_with(|last: char| last.is_ascii_digit()))
    };
    let longest = (1..=text.len())
        .rev()
        .filter(ends_number)
        .find_map(|end| Some((text[..end].parse::<f64>().ok()?, end)));
    let (value, rest) = longest.map(|(value, end)| (value, &text[end..]))?;
    match rest.strip_prefix('^').or(rest.strip_prefix("**")) {
        Some(exponent) if value == 10.0 => {
            number(exponent).map(|(power, rest)| (value.powi(power as i32), rest))
        }
        // Without its raised digit, 10⁶ would be read as 106.
        _ if (102.0..=109.0).contains(&value) => Some((10_f64.powi(value as i32 - 100), rest)),
        _ => Some((value, rest)),
    }
}
