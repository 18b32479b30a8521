//! Numbers, as any locale writes them.

/// The sign between the whole part and the decimals.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DecimalMark {
    Point,
    Comma,
}

/// What one cell says, taken alone.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Numeral {
    /// It has one value. It may also show which decimal mark its writer uses.
    Certain(f64, Option<DecimalMark>),
    /// Such as `1,150`: a decimal number if `mark` is the decimal mark, and else a whole number.
    Ambiguous { mark: DecimalMark, decimal: f64, whole: f64 },
}

impl Numeral {
    /// Takes a decimal point or comma, and digits that are grouped by spaces, apostrophes or the other mark.
    pub fn parse(text: &str) -> Option<Self> {
        let text = text.replace(['\u{2212}', '\u{2013}'], "-");
        let is_mark = |letter: char| letter == ',' || letter == '.';
        let mark_at =
            |at: usize| if text.as_bytes()[at] == b',' { DecimalMark::Comma } else { DecimalMark::Point };

        // A mark that occurs twice groups digits.
        let last_mark = text.rfind(is_mark);
        let decimal_at = last_mark.filter(|&at| !text[..at].contains(&text[at..=at]));
        let (whole, fraction) =
            decimal_at.map_or((text.as_str(), None), |at| (&text[..at], Some(&text[at + 1..])));
        let is_separator = |letter: char| is_mark(letter) || letter.is_whitespace() || "'’".contains(letter);
        let groups: Vec<&str> = whole.split(is_separator).collect();
        if groups[1..].iter().any(|group| group.len() != 3) {
            return None;
        }
        let digits = groups.concat();
        let Some(fraction) = fraction else {
            let other_mark = last_mark.map(|at| mark_at(at).other());
            return Some(Self::Certain(finite(&digits)?, other_mark));
        };

        let decimal = finite(&format!("{digits}.{fraction}"))?;
        let mark = mark_at(decimal_at?);
        let leading = digits.trim_start_matches(['-', '+']);
        let could_be_grouped = (1..=3).contains(&leading.len())
            && !leading.starts_with('0')
            && fraction.len() == 3
            && fraction.bytes().all(|digit| digit.is_ascii_digit());
        Some(if could_be_grouped {
            Self::Ambiguous { mark, decimal, whole: finite(&format!("{digits}{fraction}"))? }
        } else {
            Self::Certain(decimal, Some(mark))
        })
    }

    /// Its value if any mark in it is a decimal mark.
    pub fn as_decimal(self) -> f64 {
        match self {
            Self::Certain(value, _) | Self::Ambiguous { decimal: value, .. } => value,
        }
    }
}

fn finite(text: &str) -> Option<f64> {
    text.parse().ok().filter(|value: &f64| value.abs() < 1e15)
}

impl DecimalMark {
    fn other(self) -> Self {
        match self {
            Self::Point => Self::Comma,
            Self::Comma => Self::Point,
        }
    }
}

/// The decimal marks that some cells show.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MarksSeen {
    None,
    One(DecimalMark),
    Both,
}

impl MarksSeen {
    pub fn among<'a>(cells: impl Iterator<Item = &'a str>) -> Self {
        let mut seen = Self::None;
        for cell in cells {
            if let Some(Numeral::Certain(_, Some(mark))) = Numeral::parse(cell) {
                seen =
                    if seen == Self::None || seen == Self::One(mark) { Self::One(mark) } else { Self::Both };
            }
        }
        seen
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_number_is_read_in_any_locale() {
        for text in
            ["1234.5", "1234,5", "1 234,5", "1\u{202f}234,50", "1,234.5", "1.234,5", "1’234.5", "1,2345E+03"]
        {
            assert!(matches!(Numeral::parse(text), Some(Numeral::Certain(1234.5, Some(_)))), "{text}");
        }
        assert_eq!(
            Numeral::parse("6,543,210"),
            Some(Numeral::Certain(6_543_210.0, Some(DecimalMark::Point)))
        );
        assert_eq!(Numeral::parse("0,125"), Some(Numeral::Certain(0.125, Some(DecimalMark::Comma))));
        assert_eq!(
            Numeral::parse("-1,234"),
            Some(Numeral::Ambiguous { mark: DecimalMark::Comma, decimal: -1.234, whole: -1234.0 })
        );
        for text in ["12 km", "1 2", "inf", "1,2,3", "", ".", "-"] {
            assert_eq!(Numeral::parse(text), None, "{text}");
        }
    }
}
