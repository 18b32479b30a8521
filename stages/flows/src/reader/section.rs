//! Reads the series of a text. It has one table, or one for each station, as the USGS delivers several.

use std::collections::HashMap;

use jiff::civil::Date;
use sitesel_base::missing;
use sitesel_base::numbers::Numeral;
use sitesel_base::text::{canonical_code, key};
use sitesel_base::units::{self, FileUnit, Unit};
use sitesel_signatures::Day;
use sitesel_tables::table::ColumnId;

use super::calendar::{self, Rows};
use super::flags::FlagScheme;
use super::header::{self, Header, is_comment_or_blank};
use super::preamble::Preamble;
use super::roles::{FlowColumn, Roles, Track};
use super::steps::{DailyFlows, Observation, Step};
use super::{Found, Series, SeriesHeader, SeriesKeys, Unread, UnreadKind, names, values};

/// The rows of one station, quantity, sensor and unit.
struct Group {
    /// One of them, which shows those four.
    first: usize,
    rows: Vec<usize>,
}

pub fn read_all(file_name: &str, text: &str, keys: &SeriesKeys) -> Result<Found, Unread> {
    let lines: Vec<&str> = text.lines().collect();
    let mut found = Found::default();
    let mut other_quantity = None;
    let mut start = 0;
    while start < lines.len() || start == 0 {
        let header = header::find(&lines[start..], keys)?;
        let body = start + header.body;
        let end = end_of_table(&lines, body, &header);
        match Section::new(file_name, &header, keys)
            .and_then(|section| section.read(&lines[..end], body, &mut found))
        {
            Err(unread) if unread.kind == UnreadKind::OtherQuantity => other_quantity = Some(unread),
            outcome => outcome?,
        }
        start = end;
    }
    match other_quantity {
        Some(unread) if found.series.is_empty() => return Err(unread),
        Some(unread) => found.notes.push(format!("a part of it is left out, which {}", unread.problem)),
        None => {}
    }
    found.notes.sort();
    found.notes.dedup();
    Ok(found)
}

/// The index of the next header, which starts as this one does.
fn end_of_table(lines: &[&str], body: usize, header: &Header<'_>) -> usize {
    let is_header = |line: &&str| {
        let mut cells = Vec::new();
        line.trim_start_matches(['"', ' ']).starts_with(header.names[0]) && {
            header::split(line, header.delimiter, &mut cells);
            cells.get(..2).is_some_and(|first| first == &header.names[..2] || first[0] == "date")
        }
    };
    let may_repeat = header.is_written && !header.names[0].is_empty();
    let next = lines.iter().skip(body + 1).position(|line| may_repeat && is_header(line));
    next.map_or(lines.len(), |offset| body + 1 + offset)
}

struct Section<'a> {
    header: &'a Header<'a>,
    keys: &'a SeriesKeys,
    preamble: Preamble,
    roles: Roles,
}

fn other_quantity(what: &str) -> Unread {
    Unread::new(UnreadKind::OtherQuantity, format!("holds {what}, and no flow"), "give the flows")
}

impl<'a> Section<'a> {
    fn new(file_name: &str, header: &'a Header<'a>, keys: &'a SeriesKeys) -> Result<Self, Unread> {
        let mut preamble = Preamble::read(&header.preamble);
        let roles = Roles::of(header, keys)?;
        if let Some(line) = &preamble.other_quantity {
            return Err(other_quantity(&format!("{line:?}")));
        }
        // A name such as `G1_level.csv` counts only if the file itself says nothing.
        let stem = key(file_name.split('.').next().unwrap_or_default());
        let first_name = key(header.names[roles.tracks[0].columns[0].values]);
        let says_flow = header.is_written && names::has_word(&first_name, &names::FLOW_WORDS)
            || roles.quantity.is_some()
            || keys.value.name.is_some()
            || preamble
                .unit
                .or(roles.tracks[0].unit.map(FileUnit::unit))
                .is_some_and(|unit| !unit.is_depth());
        if !says_flow && stem.rsplit('_').next().is_some_and(names::is_other_quantity) {
            return Err(other_quantity("something else by its name"));
        }
        preamble.stations.dedup();
        Ok(Self { header, keys, preamble, roles })
    }

    fn fault(&self, line: u32, problem: &str, remedy: &str) -> Unread {
        let names_stations = !self.roles.stations.is_empty() || self.roles.tracks.len() > 1;
        let kind = if names_stations { UnreadKind::FaultyTable } else { UnreadKind::Faulty };
        Unread::new(kind, format!("line {line}: {problem}"), remedy)
    }

    /// The table is in `lines` from the index `body` on.
    fn read(&self, lines: &[&'a str], body: usize, found: &mut Found) -> Result<(), Unread> {
        let rows = self.rows(lines, body, &mut found.notes)?;
        let date_column = self.roles.date.first();
        let dates = calendar::read(&rows, self.roles.date, self.keys).map_err(|fault| {
            let cell = format!(
                "{:?} in column {}",
                rows.columns[date_column][fault.row], self.header.names[date_column]
            );
            self.fault(rows.lines[fault.row], &format!("{cell} {}", fault.problem), fault.remedy)
        })?;
        found.notes.extend(dates.assumptions);

        let cells: Vec<&[&str]> =
            self.roles.flow_columns().map(|flows| rows.columns[flows.values].as_slice()).collect();
        let values = values::read(&cells, &rows.lines, self.header.delimiter);
        found.notes.extend(values.assumptions);

        let groups = self.flow_groups(&rows, &dates.days, &mut found.notes)?;
        let days: Vec<Day> = dates.days.iter().map(|&date| date.into()).collect();
        let mut flows_by_column = values.columns.into_iter();
        for track in &self.roles.tracks {
            let mut observations: Vec<Vec<Observation>> = groups.iter().map(|_| Vec::new()).collect();
            for (column, flows) in track.columns.iter().zip(&mut flows_by_column) {
                let is_monthly_grdc =
                    |scheme| scheme == FlagScheme::Grdc && dates.days.iter().all(|date| date.day() == 1);
                let flags = column.flags.filter(|&(_, scheme)| !is_monthly_grdc(scheme));
                let doubts = flags.map(|(flags, scheme)| scheme.doubts(&rows.columns[flags]));
                let observe = |&row: &usize| {
                    let is_across = column.month.is_some() || column.day.is_some();
                    let day = if is_across { day_across(dates.days[row], column)? } else { days[row] };
                    Some(Observation {
                        day,
                        flow: flows[row],
                        is_doubtful: doubts.as_ref().is_some_and(|doubts| doubts[row]),
                    })
                };
                for (observations, group) in observations.iter_mut().zip(&groups) {
                    observations.reserve(group.rows.len());
                    observations.extend(group.rows.iter().filter_map(observe));
                }
            }
            for (observations, group) in observations.into_iter().zip(&groups) {
                let header = self.describe(&rows, track, group, groups.len());
                let step = self.step(&rows, track, group, dates.step);
                let is_total = header.unit.is_some_and(|unit| unit.unit().per.is_none());
                found.series.push(Series { header, flows: DailyFlows::of(observations, step, is_total) });
            }
            found.notes.extend(self.repeats(&rows, track, &groups, &days));
        }
        Ok(())
    }

    /// Splits the lines. Those without a date are left out, unless they hold a flow and nothing says what it is.
    fn rows(&self, lines: &[&'a str], body: usize, notes: &mut Vec<String>) -> Result<Rows<'a>, Unread> {
        let Self { header, roles, .. } = self;
        let flows: Vec<ColumnId> = roles.flow_columns().map(|flows| flows.values).collect();
        let flags = roles.flow_columns().filter_map(|flows| Some(flows.flags?.0));
        let mut kept: Vec<ColumnId> =
            [roles.date.all(), roles.labels(), flows.clone(), flags.collect()].concat();
        kept.sort_unstable();
        kept.dedup();
        let needed = flows.iter().max().map_or(0, |last| last + 1);

        let mut rows = Rows {
            lines: Vec::with_capacity(lines.len() - body),
            columns: vec![Vec::new(); header.names.len()],
        };
        kept.iter().for_each(|&column| rows.columns[column].reserve(lines.len() - body));
        let mut cells = Vec::new();
        let mut first_remark = None;
        for (line, number) in
            lines[body..].iter().zip(body as u32 + 1..).filter(|(line, _)| !is_comment_or_blank(line))
        {
            header::split(line, header.delimiter, &mut cells);
            let date = cells.get(roles.date.first()).copied().unwrap_or_default();
            let has_flow = || {
                flows
                    .iter()
                    .any(|&column| cells.get(column).is_some_and(|cell| Numeral::parse(cell).is_some()))
            };
            let is_dated = date.starts_with(|letter: char| letter.is_ascii_digit())
                || date.len() <= 30 && date.contains(|letter: char| letter.is_ascii_digit()) && has_flow();
            if !is_dated {
                if missing::is_blank(date) && has_flow() && cells.iter().all(|cell| !is_summary(cell)) {
                    return Err(self.fault(
                        number,
                        "has a flow but no date",
                        "give it its date, or remove it",
                    ));
                }
                first_remark =
                    first_remark.or(cells.iter().any(|cell| !missing::is_blank(cell)).then_some(number));
                continue;
            }
            let is_too_long = cells.iter().skip(header.names.len()).any(|cell| !cell.is_empty());
            if is_too_long || header.is_written && cells.len() < needed {
                let problem =
                    format!("has {} cells where the header has {}", cells.len(), header.names.len());
                let remedy = format!(
                    "give every row all its cells, and put quotes around a value that holds {:?}",
                    header.delimiter as char
                );
                return Err(self.fault(number, &problem, &remedy));
            }
            rows.lines.push(number);
            for &column in &kept {
                rows.columns[column].push(cells.get(column).copied().unwrap_or_default());
            }
        }
        notes.extend(
            first_remark.map(|line| format!("lines without a date are left out, such as line {line}")),
        );
        Ok(rows)
    }

    /// The groups of rows that hold flows.
    fn flow_groups(
        &self,
        rows: &Rows<'a>,
        dates: &[Date],
        notes: &mut Vec<String>,
    ) -> Result<Vec<Group>, Unread> {
        let mut groups = group_by(rows, &self.roles.labels());
        // A column called `id` may only number the rows.
        if groups.len() == dates.len() && dates.len() > 2 && dates.windows(2).all(|pair| pair[0] != pair[1]) {
            groups = group_by(rows, &self.roles.labels()[self.roles.stations.len()..]);
        }
        let cell = |column: Option<ColumnId>, group: &Group| Some(*rows.columns[column?].get(group.first)?);
        let is_flow = |group: &Group| match cell(self.roles.unit, group) {
            Some(unit) if units::is_of_level(unit) => Some(false),
            _ => names::is_flow_quantity(&key(cell(self.roles.quantity, group)?)),
        };
        let has_known_flow = groups.iter().any(|group| is_flow(group) == Some(true));
        let (flows, others): (Vec<Group>, Vec<Group>) =
            groups.into_iter().partition(|group| is_flow(group).unwrap_or(!has_known_flow));
        if let Some(other) = others.first() {
            let column = self.roles.quantity.or(self.roles.unit);
            let name = self.header.names[column.unwrap_or_default()];
            let what = format!("rows whose {name} is {}", cell(column, other).unwrap_or_default());
            if flows.is_empty() {
                return Err(other_quantity(&what));
            }
            notes.push(format!("{what} are left out, as they are not mean flows"));
        }
        Ok(flows)
    }

    fn describe(&self, rows: &Rows<'a>, track: &Track, group: &Group, groups: usize) -> SeriesHeader {
        let cell = |column: ColumnId| {
            rows.columns[column].get(group.first).copied().filter(|cell| !missing::is_blank(cell))
        };
        let mut stations: Vec<String> = self
            .roles
            .stations
            .iter()
            .find_map(|&column| cell(column))
            .map(|id| canonical_code(id).to_owned())
            .into_iter()
            .collect();
        stations.extend_from_slice(&track.stations);
        let is_wide = !track.stations.is_empty() && self.roles.tracks.len() > 1;
        if !is_wide && (groups == 1 || stations.is_empty()) {
            stations.extend_from_slice(&self.preamble.stations);
        }
        let in_row = self.roles.unit.and_then(cell).and_then(sitesel_base::units::of_flow_in);
        let is_usgs_discharge = self.roles.quantity.and_then(cell) == Some("00060");
        let stated =
            in_row.or(is_usgs_discharge.then_some(Unit::CUBIC_FEET_PER_SECOND)).map(FileUnit::Stated);
        let of_column = track.unit.filter(|unit| matches!(unit, FileUnit::Stated(_)));
        let is_raw = |column: ColumnId| {
            key(self.header.names[column]) == names::CONSISTENCY && cell(column) == Some("1")
        };
        SeriesHeader {
            stations,
            is_wide,
            is_fallback: track.is_fallback || self.roles.sensor.is_some_and(is_raw),
            unit: stated.or(of_column).or(self.preamble.unit.map(FileUnit::Stated)).or(track.unit),
            date_column: self.header.names[self.roles.date.first()].to_owned(),
            value_column: self.header.names[track.columns[0].values].to_owned(),
            ..SeriesHeader::default()
        }
    }

    /// The step, if the layout shows it. `of_dates` is the one that the dates of the rows show.
    fn step(&self, rows: &Rows<'a>, track: &Track, group: &Group, of_dates: Option<Step>) -> Option<Step> {
        let quantity = self.roles.quantity.and_then(|column| rows.columns[column].get(group.first));
        match track.columns[0] {
            FlowColumn { day: Some(_), .. } => Some(Step::Day),
            FlowColumn { month: Some(_), .. } => {
                Some(if of_dates.is_some() { Step::Month } else { Step::Day })
            }
            _ if quantity == Some(&"QmM") => Some(Step::Month),
            _ => of_dates,
        }
    }

    /// A note if one series gives two flows for the very same time.
    fn repeats(&self, rows: &Rows<'a>, track: &Track, groups: &[Group], days: &[Day]) -> Option<String> {
        let has_clock = self.header.names.iter().any(|name| {
            names::CLOCK.contains(&key(name).as_str()) && *name != self.header.names[self.roles.date.first()]
        });
        let unordered =
            groups.iter().filter(|group| !has_clock && !group.rows.is_sorted_by(|&a, &b| days[a] < days[b]));
        let times = &rows.columns[self.roles.date.first()];
        let flows = &rows.columns[track.columns[0].values];
        for group in unordered {
            let mut seen = HashMap::new();
            for &row in group.rows.iter().filter(|&&row| !missing::is_blank(flows[row])) {
                if let Some(earlier) = seen
                    .insert((days[row].0, times[row]), row)
                    .filter(|&earlier| flows[earlier] != flows[row])
                {
                    let first = rows.lines[earlier];
                    let second = rows.lines[row];
                    return Some(format!(
                        "lines {first} and {second} give two flows for the same time; such values are averaged"
                    ));
                }
            }
        }
        None
    }
}

fn is_summary(cell: &str) -> bool {
    cell.starts_with(char::is_alphabetic)
        && names::has_word(&key(cell), &sitesel_tables::layout::SUMMARY_WORDS)
}

/// The day of a column that is one month or one day of its row. `None` for such as 30 February.
fn day_across(of_row: Date, column: &FlowColumn) -> Option<Day> {
    Day::new(of_row.year(), column.month.unwrap_or(of_row.month()), column.day.unwrap_or(of_row.day()))
}

/// The rows that agree in these columns, in the order in which they first appear.
fn group_by(rows: &Rows<'_>, columns: &[ColumnId]) -> Vec<Group> {
    if columns.is_empty() || rows.lines.is_empty() {
        return vec![Group { first: 0, rows: (0..rows.lines.len()).collect() }];
    }
    let labels = |row: usize| columns.iter().map(move |&column| rows.columns[column][row]);
    let mut groups: Vec<Group> = Vec::new();
    let mut indexes: HashMap<Vec<&str>, usize> = HashMap::new();
    let mut current = 0;
    for row in 0..rows.lines.len() {
        if row == 0 || !labels(row).eq(labels(row - 1)) {
            current = *indexes.entry(labels(row).collect()).or_insert_with(|| {
                groups.push(Group { first: row, rows: Vec::new() });
                groups.len() - 1
            });
        }
        groups[current].rows.push(row);
    }
    groups
}
