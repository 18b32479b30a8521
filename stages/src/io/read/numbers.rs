//! Numbers, as any locale writes them.

/// Takes a decimal point or comma, and digits grouped by spaces or by the other mark. `1,234` is
/// refused in a file that commas delimit, where it may be either.
pub fn parse(text: &str, delimiter: Option<u8>) -> Option<f64> {
    let finite = |text: &str| text.parse().ok().filter(|value: &f64| value.abs() < 1e15);
    if let Some(value) = finite(text) {
        return Some(value);
    }
    let text = text.replace('\u{2212}', "-");
    let is_mark = |letter: char| letter == ',' || letter == '.';
    let decimal = text.rfind(is_mark).filter(|&at| !text[..at].contains(&text[at..=at]));
    let (whole, fraction) = decimal.map_or((text.as_str(), "0"), |at| (&text[..at], &text[at + 1..]));
    let groups: Vec<&str> =
        whole.split(|letter: char| is_mark(letter) || letter.is_whitespace() || letter == '\'').collect();
    let leading = groups[0].trim_start_matches('-');
    let ambiguous = delimiter == Some(b',')
        && text.contains(',')
        && groups.len() == 1
        && fraction.len() == 3
        && leading.len() <= 3
        && !leading.starts_with('0');
    let grouped_in_threes = groups[1..].iter().all(|group| group.len() == 3);
    finite(&format!("{}.{fraction}", groups.concat())).filter(|_| grouped_in_threes && !ambiguous)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_read_in_any_locale_unless_they_are_ambiguous() {
        for text in ["1234.5", "1234,5", "1 234,5", "1\u{202f}234,50", "1,234.5", "1.234,5", "1,2345E+03"] {
            assert_eq!(parse(text, Some(b';')), Some(1234.5), "{text}");
        }
        assert_eq!(parse("6,543,210", Some(b',')), Some(6_543_210.0));
        for text in ["1,234", "12 km", "1 2", "inf", "1,2,3"] {
            assert_eq!(parse(text, Some(b',')), None, "{text}");
        }
    }
}
