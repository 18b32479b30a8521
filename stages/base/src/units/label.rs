//! The unit in the name of a column, or in a caption.

use super::{Period, Unit};

/// No unit has more words.
const MAX_WORDS: usize = 6;

/// A name such as `Discharge (m³/s)` or `area_km2`, taken apart.
pub struct Label<'a> {
    /// What stands before the unit, and what stands after it.
    pub before: &'a str,
    pub after: &'a str,
    pub unit: Option<Written<'a>>,
}

/// A unit as a label has it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Written<'a> {
    pub text: &'a str,
    /// `None` if it has the form of a unit, and is not understood.
    pub unit: Option<Unit>,
}

impl<'a> Label<'a> {
    pub fn of(text: &'a str) -> Self {
        let label = |(start, end): (usize, usize)| {
            let written = text[start..end].trim_matches(['(', ')', '[', ']', ' ']);
            let unit = Some(Written { text: written, unit: Unit::parse(&text[start..end]) });
            Self { before: &text[..start], after: &text[end..], unit }
        };
        let brackets = brackets(text);
        let in_brackets =
            brackets.iter().copied().find(|&(start, end)| Unit::parse(&text[start..end]).is_some());
        let unknown_in_brackets = || {
            brackets.iter().copied().find(|&(start, end)| {
                text[start..end].contains(['/', '%', '°', '²', '³'])
                    || Period::of_rate(&text[start..end]).is_some()
            })
        };
        let words = words(text);
        let unknown_rate = || {
            words.iter().copied().find(|&(start, end)| {
                text[start..end].contains('/') && Period::of_rate(&text[start..end]).is_some()
            })
        };
        let found = in_brackets
            .or_else(unknown_in_brackets)
            .or_else(|| among_words(text, &words))
            .or_else(unknown_rate);
        found.map_or(Self { before: text, after: "", unit: None }, label)
    }

    /// Its unit, if it has one that is understood.
    pub fn known_unit(&self) -> Option<Unit> {
        self.unit?.unit
    }
}

/// The start and the end of each outermost pair of brackets.
fn brackets(text: &str) -> Vec<(usize, usize)> {
    let mut pairs = Vec::new();
    let mut open = Vec::new();
    for (at, letter) in text.char_indices() {
        match letter {
            '(' | '[' => open.push(at),
            ')' | ']' => {
                if let Some(start) = open.pop()
                    && open.is_empty()
                    && !text[..start].ends_with('/')
                {
                    pairs.push((start, at + 1));
                }
            }
            _ => {}
        }
    }
    pairs
}

/// A slash does not end a word, so no part of `l/s/km2` is taken for a unit of its own.
fn words(text: &str) -> Vec<(usize, usize)> {
    let mut words = Vec::new();
    let mut start = 0;
    for (at, separator) in
        text.match_indices([' ', '_', '.', ',', ':', ';', '=', '"', '\t']).chain([(text.len(), "")])
    {
        if at > start {
            words.push((start, at));
        }
        start = at + separator.len();
    }
    words
}

/// The longest run of words that is a unit.
fn among_words(text: &str, words: &[(usize, usize)]) -> Option<(usize, usize)> {
    let is_unit = |&(start, end): &(usize, usize)| {
        let run = &text[start..end];
        let first_word = run.split([' ', '_', '.']).next().unwrap_or(run);
        // A number in a name is more often an id than a factor, and `in` more often a preposition than an inch.
        let has_id = first_word.starts_with(|letter: char| letter.is_ascii_digit())
            && !(text[..start].ends_with(' ')
                && (first_word.starts_with("1000") || first_word.starts_with("10^")));
        let is_plain_word = ["l", "in", "dam", "mi"].iter().any(|word| run.eq_ignore_ascii_case(word));
        let may_be_inside =
            |unit: Unit| unit.per.is_some() || ["mm", "ml"].contains(&run.to_lowercase().as_str());
        let is_last = text[end..].chars().all(|letter| !letter.is_alphanumeric());
        !has_id && !is_plain_word && Unit::parse(run).is_some_and(|unit| is_last || may_be_inside(unit))
    };
    (1..=MAX_WORDS.min(words.len()))
        .rev()
        .find_map(|length| words.windows(length).rev().map(|run| (run[0].0, run[length - 1].1)).find(is_unit))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_whole_unit_is_found_in_a_name() {
        let labels = [
            ("discharge (l/s/km2)", "l/s/km2"),
            ("Q l/(s km2)", "l/(s km2)"),
            ("Valeur (en m³/s)", "en m³/s"),
            ("flow [1000 m3/d]", "1000 m3/d"),
            ("flow 1000 m3/d", "1000 m3/d"),
            ("Q_1000_m3s", "m3s"),
            ("flow_l_s_km2", "l_s_km2"),
            ("q_cms_obs", "cms"),
            ("Flow (mean) ML/month", "ML/month"),
            ("drainage area in km2", "in km2"),
        ];
        for (label, text) in labels {
            let written = Label::of(label).unit.unwrap();
            assert!(
                written.text == text.trim_end_matches(')') && written.unit == Unit::parse(text),
                "{label}: {written:?}"
            );
        }
    }

    #[test]
    fn a_unit_that_is_not_understood_is_told_from_none() {
        for label in ["flow (gal/fortnight)", "flow gal/min", "Q (l/s/furlong)", "T [°C]"] {
            assert!(Label::of(label).unit.is_some_and(|written| written.unit.is_none()), "{label}");
        }
        for label in ["flow", "Value/Valeur", "Q (corrected)", "tsd_q_l", "flow_in", "G1"] {
            assert_eq!(Label::of(label).unit, None, "{label}");
        }
    }
}
