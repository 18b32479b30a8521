//! What the lines above a table say of its station, its quantity, its unit, its gaps and its flags.

use sitesel_base::missing;
use sitesel_base::units::Label;

use super::evidence::{Evidence, WrittenUnit};
use super::vocabulary::{self, Meaning, Quantity, Words};

/// A longer line is prose.
const MAX_CAPTION_BYTES: usize = 300;
const MAX_FLAG_BYTES: usize = 3;
const SEPARATORS: [char; 6] = [':', ';', '=', ',', '\t', '|'];

#[derive(Clone, Default)]
pub struct Captions {
    pub stations: Vec<String>,
    pub possible_stations: Vec<String>,
    pub evidence: Evidence,
    pub gap_codes: Vec<String>,
    /// Each flag that is explained, and whether it marks a doubt.
    pub legend: Vec<(String, bool)>,
    /// For a table whose rows lack it.
    pub year: Option<i16>,
}

/// What several lines say, before it is weighed.
#[derive(Default)]
struct Statements {
    /// From lines such as `Parameter: Flow` or `Unit: m3/s`.
    explicit: Evidence,
    titles: Vec<Evidence>,
    /// Units of flow in other lines, and whether each line also gives a figure.
    units: Vec<(bool, WrittenUnit)>,
}

impl Captions {
    pub fn read<'a>(lines: impl IntoIterator<Item = &'a String>) -> Self {
        let mut captions = Self::default();
        let mut statements = Statements::default();
        for line in lines.into_iter().filter(|line| line.len() <= MAX_CAPTION_BYTES) {
            let line = line.trim_matches(|letter: char| letter.is_whitespace() || "#/\",;".contains(letter));
            let parts: Vec<&str> = line
                .split(SEPARATORS)
                .map(|part| part.trim_matches([' ', '"']))
                .filter(|part| !part.is_empty())
                .collect();
            if parts.is_empty() {
                continue;
            }
            captions.year = vocabulary::only_year(line).or(captions.year);
            captions.read_station(line, &parts);
            captions.read_gap_codes(line);
            captions.read_legend(line, &parts);
            statements.read(line, &parts);
        }
        captions.evidence = statements.weigh();
        captions
    }

    /// Whether they make the rows below them another table than those above.
    pub fn start_a_table(&self) -> bool {
        !self.stations.is_empty()
            || self.evidence.unit.is_some()
            || self.evidence.meaning != Meaning::default()
    }

    /// What a later table of a file does not say again still holds, but for its quantity and its unit.
    pub fn after(mut self, earlier: &Self) -> Self {
        if self.stations.is_empty() && self.possible_stations.is_empty() {
            self.stations.clone_from(&earlier.stations);
            self.possible_stations.clone_from(&earlier.possible_stations);
        }
        if self
            .evidence
            .meaning
            .quantity
            .is_none_or(|quantity| Some(quantity) == earlier.evidence.meaning.quantity)
        {
            self.evidence = self.evidence.with(earlier.evidence.clone());
        }
        self.gap_codes.extend_from_slice(&earlier.gap_codes);
        self.legend.extend_from_slice(&earlier.legend);
        self
    }

    fn read_station(&mut self, line: &str, parts: &[&str]) {
        let named = match parts {
            [only] => only.rsplit_once(' ').map(|(name, id)| (name.to_owned(), id)),
            [name @ .., id] => Some((name.join(" "), *id)),
            [] => None,
        };
        if let Some((_, id)) = named.filter(|(name, _)| vocabulary::names_station(name)) {
            let is_id =
                id.contains(|letter: char| letter.is_ascii_digit()) && !id.contains(' ') && parts.len() > 1;
            if is_id { &mut self.stations } else { &mut self.possible_stations }.push(id.to_owned());
        }
        // A title may give the id after the name.
        if let Some((_, id)) = line.strip_suffix(')').and_then(|rest| rest.rsplit_once('('))
            && id.len() >= 5
            && id.bytes().all(|letter| letter.is_ascii_alphanumeric())
        {
            self.possible_stations.push(id.to_owned());
        }
    }

    /// A positive number in such a line is more often a count of gaps.
    fn read_gap_codes(&mut self, line: &str) {
        if Words::of(line).says_gap() {
            let is_code = |word: &&str| {
                word.parse::<f64>()
                    .is_ok_and(|code| code < 0.0 || code >= 999.0 && missing::is_usual_code(code))
            };
            let words = line.split([' ', ':', ';', '=', '"', '\t', ',']);
            self.gap_codes.extend(words.filter(is_code).map(str::to_owned));
        }
    }

    /// Such as `1 = good, 0 = doubtful` or `Gap filled data: G`.
    fn read_legend(&mut self, line: &str, parts: &[&str]) {
        let is_flag = |text: &str| !text.is_empty() && text.len() <= MAX_FLAG_BYTES && text != "or";
        for (before, text) in line.split([',', ';']).filter_map(|entry| entry.split_once('=')) {
            let flag = before.trim().rsplit([' ', ':']).next().unwrap_or_default();
            if is_flag(flag) {
                self.legend.push((flag.to_owned(), Words::of(text).says_doubt()));
            }
        }
        if let [text, flags @ ..] = parts
            && line.contains(':')
            && Words::of(text).says_doubt()
        {
            self.legend
                .extend(flags.iter().filter(|flag| is_flag(flag)).map(|&flag| (flag.to_owned(), true)));
        }
    }
}

impl Statements {
    fn read(&mut self, line: &str, parts: &[&str]) {
        let last = parts.len() - 1;
        let name_ends =
            |test: fn(&Words) -> bool| (0..last.min(2)).rev().find(|&part| test(&Words::of(parts[part])));
        // Two names side by side are the header of a little table.
        let is_header = last > 0 && Words::of(parts[last]).says_unit();
        let has_figure = parts[last].starts_with(|letter: char| letter.is_ascii_digit());
        if let (Some(end), false) = (name_ends(Words::says_unit), is_header) {
            self.add_explicit(Evidence::of_unit(parts[end + 1], "a caption"));
        } else if let (Some(end), false) = (name_ends(Words::says_descriptor), is_header) {
            self.add_explicit(Evidence::of_label(&parts[end + 1..].join(" "), "a caption"));
        } else {
            let meaning = Meaning::of(line);
            let label = Label::of(line);
            let unit = label.unit.filter(|written| written.unit.is_some_and(|unit| unit.is_of_flow()));
            if let (Some(written), Some(Quantity::Flow)) = (unit, meaning.quantity) {
                let unit =
                    WrittenUnit { text: written.text.to_owned(), unit: written.unit, source: "a caption" };
                self.units.push((has_figure, unit));
            }
            let has_number =
                [label.before, label.after].concat().contains(|letter: char| letter.is_ascii_digit());
            let is_title = !line.contains(':') && (!has_number || meaning.quantity == Some(Quantity::Flow));
            if is_title && meaning.quantity.is_some() && line.split(' ').count() <= 10 {
                self.titles.push(Evidence { meaning, quote: format!("the caption {line:?}"), unit: None });
            }
        }
    }

    fn add_explicit(&mut self, evidence: Evidence) {
        self.explicit = std::mem::take(&mut self.explicit).with(evidence);
    }

    fn weigh(mut self) -> Evidence {
        let title = self.titles.iter().find(|title| title.meaning.may_be_mean_flow()).or(self.titles.first());
        let mut weaker = title.cloned().unwrap_or_default();
        // A line with a figure, such as a mean runoff, need not give the unit of the table.
        if self.units.iter().any(|(has_figure, _)| !has_figure) {
            self.units.retain(|(has_figure, _)| !has_figure);
        }
        weaker.unit = self.units.first().map(|(_, first)| {
            match self.units.iter().find(|(_, other)| other.unit != first.unit) {
                Some((_, other)) => WrittenUnit {
                    text: format!("{} or {}", first.text, other.text),
                    unit: None,
                    source: "the captions",
                },
                None => first.clone(),
            }
        });
        if weaker.unit.is_some() && weaker.meaning.quantity != Some(Quantity::Flow) {
            weaker.meaning = Meaning::default();
        }
        self.explicit.with(weaker)
    }
}
