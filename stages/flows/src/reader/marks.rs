//! Numbers as agencies write them: with a mark of quality behind.

use sitesel_base::numbers::Numeral;

/// The number of a cell such as `2.41 B` or `0.5*`, and the mark after it.
pub fn split_mark(cell: &str) -> (&str, &str) {
    let number = cell.trim_end_matches(|letter: char| letter.is_ascii_uppercase() || "e*#".contains(letter));
    match &cell[number.len()..] {
        mark if mark.len() <= 2 && !number.is_empty() => (number.trim_end(), mark),
        _ => (cell, ""),
    }
}

pub fn looks_like_number(cell: &str) -> bool {
    let (number, _) = split_mark(cell);
    number.bytes().take(4).any(|letter| letter.is_ascii_digit())
        && (number.parse::<f64>().is_ok() || Numeral::parse(number).is_some())
}
