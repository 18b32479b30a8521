//! What the flags beside the values say of them.
//!
//! The same letter means different things to different agencies. So their habits come first, then a legend in the
//! captions, and only then the usual words.

use std::collections::HashMap;

use sitesel_base::text::canonical_code;
use sitesel_tables::table::ColumnId;

use super::marks::split_mark;
use super::tables::Table;
use super::vocabulary::Words;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Flag {
    Sound,
    /// The value is estimated or doubtful.
    Doubtful,
    /// There is no value, whatever the cell holds.
    Gap,
    /// `M` is "missing" beside a 0, and may be "manual" beside any other value.
    GapIfZero,
}

/// The flag of each row, from its column of flags or else from a mark after its value. Empty if there are none.
pub fn read(
    table: &Table<'_>,
    values: ColumnId,
    flags: Option<ColumnId>,
    notes: &mut Vec<String>,
) -> Vec<Flag> {
    let has_marks = || {
        table.column(values).any(|cell| {
            !cell.ends_with(|letter: char| letter.is_ascii_digit()) && !split_mark(cell).1.is_empty()
        })
    };
    let cells: Vec<&str> = match flags {
        Some(column) => table.column(column).collect(),
        None if has_marks() => table.column(values).map(|cell| split_mark(cell).1).collect(),
        None => return Vec::new(),
    };
    let ones = cells.iter().filter(|cell| canonical_code(cell) == "1").count();
    let mut known = HashMap::new();
    let mut unexplained = None;
    let mut each = Vec::with_capacity(cells.len());
    // Flags come in long runs, so a run is judged once.
    for run in cells.chunk_by(|one, other| one == other) {
        let text = canonical_code(run[0]);
        let flag = *known.entry(text).or_insert_with(|| meaning(table, text)).get_or_insert_with(|| {
            unexplained.get_or_insert(text);
            if text == "1" && 2 * ones < cells.len() { Flag::Doubtful } else { Flag::Sound }
        });
        each.extend(std::iter::repeat_n(flag, run.len()));
    }
    if let (Some(text), Some(column), true) = (unexplained, flags, known.len() > 1) {
        let name = &table.names[column];
        notes.push(match known.get("1") {
            Some(Some(Flag::Doubtful)) => format!("1 in column {name} is taken to mark a doubtful value"),
            _ => format!(
                "nothing explains flags such as {text} in column {name}, so they mark no value as doubtful"
            ),
        });
    }
    each
}

/// `None` for a number that nothing explains.
fn meaning(table: &Table<'_>, text: &str) -> Option<Flag> {
    let of_doubt = |is_doubt: bool| Some(if is_doubt { Flag::Doubtful } else { Flag::Sound });
    let words = Words::of(text);
    if words.says_gap() || text == "$" {
        return Some(Flag::Gap);
    }
    if !table.agency.doubtful.is_empty() {
        let fits = |listed: &String| {
            listed.strip_suffix('*').map_or(listed == text, |start| text.starts_with(start))
        };
        return of_doubt(table.agency.doubtful.iter().any(fits));
    }
    let mut explained = table.captions.legend.iter().filter(|(flag, _)| flag == text).peekable();
    match text {
        _ if explained.peek().is_some() => of_doubt(explained.any(|&(_, is_doubt)| is_doubt)),
        "M" => Some(Flag::GapIfZero),
        _ if text != "0" && text.parse::<i64>().is_ok() && table.captions.legend.is_empty() => None,
        _ => of_doubt(words.says_doubt()),
    }
}
