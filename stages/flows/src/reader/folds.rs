//! Tables that have the hours of a day, the days of a month or the months of a year across each row.

use std::collections::BTreeMap;

use sitesel_base::dates;
use sitesel_base::text::key;
use sitesel_tables::table::ColumnId;

use super::vocabulary::Words;

/// What the names of hours have beside their numbers. Bare numbers up to 24 could as well be stations.
const HOUR_MARKS: [&str; 7] = ["h", "hr", "hour", "hora", "uhr", ":", "時"];

/// Which part of its row's time a column is.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Place {
    Hour(u8),
    Day(i8),
    Month(i8),
}

/// A column of values, and that of their flags.
#[derive(Clone, Copy)]
pub struct FlowColumn {
    pub values: ColumnId,
    pub flags: Option<ColumnId>,
    pub place: Option<Place>,
}

pub struct Fold {
    /// What the names have in common, such as `FLOW`.
    pub stem: String,
    pub columns: Vec<FlowColumn>,
}

impl Fold {
    /// Every way in which these names are a fold.
    pub fn all(names: &[String]) -> Vec<Self> {
        if names.len() < 13 {
            return Vec::new();
        }
        let numbered = numbered(names);
        let is_flag = |stem: &str| Words::of(stem).says_flag();
        let mut folds = Vec::from_iter(months(names));
        for (stem, columns) in numbered.iter().filter(|(stem, _)| !is_flag(stem)) {
            let first = columns.keys().next().copied().unwrap_or(0);
            let is_whole = columns.keys().copied().eq(first..first + columns.len() as u8);
            let place: fn(u8) -> Place = match (first, columns.len()) {
                (1, 31) if is_whole => |number| Place::Day(number as i8),
                (0, 24) if is_whole && is_of_hours(stem) => Place::Hour,
                (1, 24) if is_whole && is_of_hours(stem) => |number| Place::Hour(number - 1),
                _ => continue,
            };
            let flags = numbered.iter().find(|(other, _)| is_flag(other) && other.starts_with(stem.as_str()));
            let column = |(number, &values): (&u8, &ColumnId)| FlowColumn {
                values,
                flags: flags
                    .and_then(|(_, flags)| flags.get(number).copied())
                    .or_else(|| flags_beside(names, values)),
                place: Some(place(*number)),
            };
            folds.push(Self { stem: stem.clone(), columns: columns.iter().map(column).collect() });
        }
        folds
    }

    pub fn place(&self) -> Option<Place> {
        self.columns[0].place
    }
}

fn is_of_hours(stem: &str) -> bool {
    stem.split([' ', '_']).any(|word| HOUR_MARKS.iter().any(|mark| word.eq_ignore_ascii_case(mark)))
}

/// The columns whose names hold one small number, by the rest of the name and by that number.
fn numbered(names: &[String]) -> BTreeMap<String, BTreeMap<u8, ColumnId>> {
    let mut by_stem = BTreeMap::<String, BTreeMap<u8, ColumnId>>::new();
    for (column, name) in names.iter().enumerate() {
        let name = name.replace(":00", ":");
        let Some(start) = name.find(|letter: char| letter.is_ascii_digit()) else { continue };
        let after = name[start..].trim_start_matches(|letter: char| letter.is_ascii_digit());
        if let Ok(number @ 0..100) = name[start..name.len() - after.len()].parse::<u8>() {
            let stem = format!("{} {after}", &name[..start]).trim_matches([' ', '_', '.']).to_owned();
            by_stem.entry(stem).or_default().insert(number, column);
        }
    }
    by_stem
}

fn months(names: &[String]) -> Option<Fold> {
    let mut columns: [Option<ColumnId>; 12] = [None; 12];
    for (column, name) in names.iter().enumerate().filter(|(_, name)| name.len() <= 12) {
        let name = key(name);
        if let Some(month) = dates::month_named(&name)
            && !name.contains('_')
        {
            columns[month as usize - 1].get_or_insert(column);
        }
    }
    let column = |(values, month): (Option<ColumnId>, i8)| {
        Some(FlowColumn {
            values: values?,
            flags: flags_beside(names, values?),
            place: Some(Place::Month(month)),
        })
    };
    Some(Fold {
        stem: String::new(),
        columns: columns.into_iter().zip(1..).map(column).collect::<Option<_>>()?,
    })
}

/// The next column, if it has no name or that of flags.
fn flags_beside(names: &[String], values: ColumnId) -> Option<ColumnId> {
    let next = names.get(values + 1)?;
    (next.is_empty() || Words::of(next).says_flag()).then_some(values + 1)
}
