//! What each column of a table of series is for.

use std::collections::{HashMap, HashSet};

use sitesel_base::text::key;
use sitesel_base::units::{Label, Unit};
use sitesel_tables::columns;
use sitesel_tables::table::ColumnId;

use super::clock;
use super::date_columns::{DateColumns, names_a_part, position};
use super::evidence::{Evidence, Judge};
use super::folds::{FlowColumn, Fold, Place};
use super::keys::{ColumnKey, SeriesKeys};
use super::marks::looks_like_number;
use super::outcome::{Reading, SkipKind, SkippedFile};
use super::tables::Table;
use super::vocabulary::{self, Meaning, Quantity, Statistic, Words};

const HOURS: [&str; 10] = ["time", "hh_mm", "hhmm", "hour", "hr", "hh", "heure", "hora", "stunde", "uhrzeit"];
const MINUTES: [&str; 4] = ["minute", "mn", "mi", "minuto"];
/// The columns that tell several series of one station apart.
const SENSORS: [&str; 4] = ["series_id", "time_series_id", "ts_id", "sensor"];
/// The columns of flags, in order of preference.
const FLAGS: [&str; 12] = [
    "code_qualification",
    "qualification",
    "sym",
    "symbol",
    "qualifier",
    "qualifiers",
    "flag",
    "flags",
    "qc_flag",
    "quality_flag",
    "quality_code",
    "quality",
];
/// These number the rows or place the station.
const BOOKKEEPING: [&str; 14] = [
    "",
    "index",
    "unnamed_0",
    "index_level_0",
    "fid",
    "row",
    "lon",
    "lat",
    "longitude",
    "latitude",
    "x",
    "y",
    "elevation",
    "altitude",
];
/// A column with more different texts than this does not say what was measured.
const MAX_DESCRIPTIONS: usize = 40;

/// The columns that make up one series of each station.
pub struct SeriesColumns {
    pub name: String,
    pub evidence: Evidence,
    pub columns: Vec<FlowColumn>,
    /// The ids that its name may stand for.
    pub possible_stations: Vec<String>,
    pub is_fallback: bool,
}

pub struct ColumnRoles {
    /// The time of day or the hour, and the minute.
    pub clock: [Option<ColumnId>; 2],
    /// A row takes its station from the first that is filled.
    pub stations: Vec<ColumnId>,
    /// Their cells say what was measured, or in which unit.
    pub descriptors: Vec<ColumnId>,
    pub sensor: Option<ColumnId>,
    pub series: Vec<SeriesColumns>,
}

impl ColumnRoles {
    pub fn of(table: &Table<'_>, judge: &Judge<'_>, notes: &mut Vec<String>) -> Reading<Self> {
        let keys = judge.keys;
        let columns = Columns::new(table, keys)?;
        let mut roles = Self {
            clock: columns.clock(),
            stations: columns.stations()?,
            descriptors: Vec::new(),
            sensor: position(&table.keys, SENSORS),
            series: Vec::new(),
        };
        let named_value = find_named(table, &keys.value)?;
        let taken: HashSet<ColumnId> = (table.date.all().into_iter())
            .chain(roles.clock.into_iter().flatten())
            .chain(roles.stations.iter().copied())
            .chain(roles.sensor)
            .chain(columns.named_flags)
            .chain(named_value)
            .collect();
        let mut values = Vec::new();
        for column in (0..table.names.len()).filter(|column| !taken.contains(column)) {
            let name = table.keys[column].as_str();
            if table.agency.explains(name) {
                roles.descriptors.push(column);
            } else if BOOKKEEPING.contains(&name)
                || names_a_part(name)
                || columns.is_flag[column]
                || columns::LABELS.contains(&name)
            {
                continue;
            } else if columns.describes(column) {
                roles.descriptors.push(column);
            } else if table.holds_numbers(column) || table.is_blank(column) {
                values.push(column);
            }
        }
        roles.series = match named_value {
            Some(column) => vec![columns.series(column)],
            None => columns.usual_series(values, !roles.stations.is_empty(), judge, notes)?,
        };
        Ok(roles)
    }

    pub fn flow_columns(&self) -> impl Iterator<Item = &FlowColumn> {
        self.series.iter().flat_map(|series| &series.columns)
    }
}

/// [`ColumnRoles::stations`] alone.
pub fn station_columns(table: &Table<'_>, keys: &SeriesKeys) -> Reading<Vec<ColumnId>> {
    Columns::new(table, keys)?.stations()
}

pub fn lacks(table: &Table<'_>, wanted: &str, key: &str) -> SkippedFile {
    let listed: String = table.names.join(", ").chars().take(300).collect();
    let problem = format!("has no column {wanted}; its columns are {listed}");
    SkippedFile::new(SkipKind::NoSeries, problem, format!("set `{key}` to one of them"))
}

pub fn find_column(table: &Table<'_>, name: &str) -> Option<ColumnId> {
    let without_unit = || table.names.iter().position(|written| key(Label::of(written).before) == key(name));
    table
        .names
        .iter()
        .position(|written| written == name)
        .or_else(|| position(&table.keys, [key(name).as_str()]))
        .or_else(without_unit)
}

fn find_named(table: &Table<'_>, setting: &ColumnKey) -> Reading<Option<ColumnId>> {
    match setting.name.as_deref() {
        None | Some("") => Ok(None),
        Some(name) => find_column(table, name).map(Some).ok_or_else(|| lacks(table, name, setting.key)),
    }
}

struct Columns<'a> {
    table: &'a Table<'a>,
    keys: &'a SeriesKeys,
    is_flag: Vec<bool>,
    named_flags: Option<ColumnId>,
    /// The column of flags of each column of values, by the key of that one.
    flags_by_name: HashMap<String, ColumnId>,
    shared_flags: Option<ColumnId>,
}

impl<'a> Columns<'a> {
    fn new(table: &'a Table<'a>, keys: &'a SeriesKeys) -> Reading<Self> {
        let is_flag: Vec<bool> = table.names.iter().map(|name| Words::of(name).says_flag()).collect();
        let mut flags_by_name = HashMap::new();
        for (column, name) in table.keys.iter().enumerate().filter(|&(column, _)| is_flag[column]) {
            let of_values: Vec<&str> =
                name.split('_').take_while(|word| !Words::of(word).says_flag()).collect();
            flags_by_name.entry(of_values.join("_")).or_insert(column);
        }
        let usual = position(&table.keys, table.agency.flag_column.as_deref().into_iter().chain(FLAGS));
        let names_values = |&column: &ColumnId| {
            flags_by_name.iter().any(|(name, &flags)| flags == column && table.keys.contains(name))
        };
        let only_other = || {
            (0..is_flag.len()).filter(|&column| is_flag[column]).take(3).find(|column| !names_values(column))
        };
        let shared_flags = usual.or_else(only_other);
        Ok(Self {
            table,
            keys,
            named_flags: find_named(table, &keys.flag)?,
            is_flag,
            flags_by_name,
            shared_flags,
        })
    }

    fn clock(&self) -> [Option<ColumnId>; 2] {
        let table = self.table;
        let dates = table.date.all();
        let after_dates = dates.iter().max().map_or(0, |last| last + 1);
        let is_clock = !table.rows.is_empty() && clock::parse(table.cell(0, after_dates)).is_some();
        let hour = is_clock
            .then_some(after_dates)
            .or_else(|| position(&table.keys, HOURS))
            .filter(|column| !dates.contains(column));
        let minute = hour.and_then(|hour| {
            position(&table.keys, MINUTES).or((table.keys.get(hour + 1)? == "min").then_some(hour + 1))
        });
        [hour, minute]
    }

    fn stations(&self) -> Reading<Vec<ColumnId>> {
        let table = self.table;
        if self.keys.station.name.is_some() {
            return Ok(Vec::from_iter(find_named(table, &self.keys.station)?));
        }
        let mut found: Vec<ColumnId> =
            vocabulary::station_columns().filter_map(|name| position(&table.keys, [name])).collect();
        let by_words = (0..table.names.len().min(MAX_DESCRIPTIONS))
            .filter(|&column| vocabulary::names_station(&table.names[column]));
        found.extend(by_words.filter(|column| !found.contains(column)).collect::<Vec<_>>());
        // A column called `id` may only number the rows.
        let numbers_rows = |&column: &ColumnId| {
            let mut seen = HashSet::new();
            let is_one_day =
                table.column(table.date.first()).all(|date| date == table.cell(0, table.date.first()));
            table.rows.len() > 2
                && table.column(column).all(|id| seen.insert(id))
                && !(is_one_day && matches!(table.date, DateColumns::Whole(_)))
        };
        found.retain(|column| {
            let has_vague_name = ["id", "code"].contains(&table.keys[*column].as_str()) || !table.has_header;
            !(has_vague_name && numbers_rows(column))
        });
        Ok(found)
    }

    /// A column of a few texts does if its name says so, or if one of them speaks of flows, of means or of their unit.
    fn describes(&self, column: ColumnId) -> bool {
        let table = self.table;
        let name = Words::of(&table.names[column]);
        if name.says_descriptor() || name.says_unit() {
            return name.meaning().quantity.is_none();
        }
        if table.holds_numbers(column)
            || ["name", "nombre", "nom", "comment", "remark", "remarks"].iter().any(|word| name.has(word))
        {
            return false;
        }
        let mut texts = HashSet::new();
        let is_few = table.column(column).all(|cell| {
            texts.insert(cell);
            texts.len() <= MAX_DESCRIPTIONS
        });
        let speaks = |text: &&str| {
            let meaning = Meaning::of(text);
            let is_short = text.split(' ').count() <= 4;
            is_short
                && (meaning.quantity == Some(Quantity::Flow)
                    || meaning.statistic == Some(Statistic::Mean)
                    || Words::of(text).has("observed"))
                || text.len() > 2 && Unit::parse(text).is_some_and(Unit::is_of_flow)
        };
        is_few && texts.iter().any(speaks)
    }

    fn series(&self, column: ColumnId) -> SeriesColumns {
        let name = &self.table.names[column];
        let label = self.table.agency.translate(name);
        let of_its_name = || {
            let bare = key(Label::of(name).before);
            self.flags_by_name.get(&self.table.keys[column]).or(self.flags_by_name.get(&bare)).copied()
        };
        let flags = self.named_flags.or_else(of_its_name).or(self.shared_flags);
        SeriesColumns {
            name: name.clone(),
            evidence: Evidence::of_label(&label, "the name of its column"),
            columns: vec![FlowColumn { values: column, flags, place: None }],
            possible_stations: ids_in_name(&label),
            is_fallback: false,
        }
    }

    /// The fold whose values may be flows, or else any.
    fn fold(&self) -> Option<SeriesColumns> {
        let table = self.table;
        let fits_rows = |fold: &Fold| match (fold.place(), table.date) {
            (Some(Place::Month(_)), date) => matches!(date, DateColumns::Parts { month: None, .. }),
            (Some(Place::Day(_)), DateColumns::Parts { month: Some(_), day: None, .. })
                if !fold.stem.is_empty() =>
            {
                true
            }
            // Stations may be numbered up to 31 too. But theirs is a value in every month, and the 31st day has none in five.
            (Some(Place::Day(_)), _) => {
                let filled = |day: usize| {
                    table
                        .column(fold.columns[day].values)
                        .filter(|cell| looks_like_number(cell) && !cell.starts_with('-'))
                        .count()
                };
                Meaning::of(&fold.stem).quantity.is_some() && table.rows.len() < 12
                    || 4 * filled(30) <= 3 * filled(27)
                    || table.date.lacks_year()
            }
            _ => true,
        };
        let mut folds: Vec<Fold> = Fold::all(&table.names).into_iter().filter(fits_rows).collect();
        folds.sort_by_key(|fold| !Meaning::of(&fold.stem).may_be_mean_flow());
        let Fold { stem, columns } = folds.into_iter().next()?;
        Some(SeriesColumns {
            name: format!(
                "{} to {}",
                table.names[columns[0].values],
                table.names[columns[columns.len() - 1].values]
            ),
            evidence: if stem.len() > 1 {
                Evidence::of_label(&stem, "the names of its columns")
            } else {
                Evidence::default()
            },
            columns,
            possible_stations: Vec::new(),
            is_fallback: false,
        })
    }

    fn usual_series(
        &self,
        values: Vec<ColumnId>,
        is_long: bool,
        judge: &Judge<'_>,
        notes: &mut Vec<String>,
    ) -> Reading<Vec<SeriesColumns>> {
        let table = self.table;
        let of_agency =
            |name: &Option<String>| position(&table.keys, name.as_deref()).map(|column| self.series(column));
        if let Some(series) = of_agency(&table.agency.flow_column) {
            let fallback = of_agency(&table.agency.fallback_column)
                .map(|series| SeriesColumns { is_fallback: true, ..series });
            let unnamed = |series| SeriesColumns { possible_stations: Vec::new(), ..series };
            return Ok(std::iter::once(series).chain(fallback).map(unnamed).collect());
        }
        if let Some(fold) = self.fold() {
            return Ok(vec![fold]);
        }
        let (mut candidates, others): (Vec<SeriesColumns>, Vec<SeriesColumns>) = values
            .into_iter()
            .map(|column| self.series(column))
            .partition(|series| series.evidence.meaning.may_be_mean_flow());
        let is_of_flows = |series: &SeriesColumns| series.evidence.meaning.quantity.is_some();
        let is_of_values = |series: &SeriesColumns| {
            Words::of(&table.agency.translate(&series.name)).says_value()
                && series.possible_stations.is_empty()
        };
        if !keep_if_any(&mut candidates, is_of_flows) && !keep_if_any(&mut candidates, is_of_values) {
            // Among many stations, one may be called Peak Creek.
            if let Some(other) = others.first()
                && 2 * others.len() >= candidates.len()
            {
                let what = other.evidence.other_quantity().unwrap_or_default();
                let likeliest = candidates.last().unwrap_or(other);
                return Err(judge.not_flows(what, &other.evidence, &likeliest.name));
            }
            let unquoted =
                |series: SeriesColumns| SeriesColumns { evidence: series.evidence.only_unit(), ..series };
            candidates.extend(others.into_iter().filter(|other| other.evidence.unit.is_none()).map(unquoted));
        }
        if table.agency.columns_are_sensors && candidates.iter().any(is_of_flows) {
            return Ok(candidates
                .into_iter()
                .map(|series| SeriesColumns { possible_stations: Vec::new(), ..series })
                .collect());
        }
        // A name that is only about the values is the flow. The others are then its variants, and no stations.
        if keep_if_any(&mut candidates, |series| series.possible_stations.is_empty()) {
            keep_if_any(&mut candidates, |series| !table.is_blank(series.columns[0].values));
            keep_if_any(&mut candidates, |series| {
                series
                    .evidence
                    .unit
                    .as_ref()
                    .and_then(|written| written.unit)
                    .is_none_or(|unit| !unit.is_depth())
            });
            keep_if_any(&mut candidates, |series| series.evidence.meaning.statistic == Some(Statistic::Mean));
            if let [first, second, ..] = &candidates[..]
                && first.evidence.unit.is_none()
            {
                notes.push(format!(
                    "its flows are taken from {}, and not from {}; `{}` names another column",
                    first.name, second.name, self.keys.value.key
                ));
            }
            candidates.truncate(1);
        }
        match &candidates[..] {
            [] => Err(self.no_flows()),
            [_, _, ..] if !table.has_header => Err(SkippedFile::new(
                SkipKind::NoSeries,
                format!("has no header, and {} columns of numbers beside its dates", candidates.len()),
                "name its columns with `records.columns`, such as [\"date\", \"\", \"flow\"]",
            )),
            [_, _, ..] if is_long => Err(lacks(table, "that is plainly of flows", self.keys.value.key)),
            _ => Ok(candidates),
        }
    }

    fn no_flows(&self) -> SkippedFile {
        let table = self.table;
        let promises_flows = |&column: &ColumnId| {
            Meaning::of(&table.names[column]).quantity == Some(Quantity::Flow) && !self.is_flag[column]
        };
        match (0..table.names.len()).find(promises_flows).zip(table.rows.first()) {
            Some((column, &row)) => table.fault(
                row,
                &format!(
                    "{:?} in column {} is not a number, nor is any cell below it",
                    table.cell(0, column),
                    table.names[column]
                ),
                &format!("name the column of flows with `{}`", self.keys.value.key),
            ),
            None => lacks(table, "of flows", self.keys.value.key),
        }
    }
}

/// Keeps the items that pass a test, unless none does. Returns whether any did.
fn keep_if_any<T>(items: &mut Vec<T>, test: impl Fn(&T) -> bool) -> bool {
    let has_any = items.iter().any(&test);
    if has_any {
        items.retain(test);
    }
    has_any
}

/// The ids that the name of a column may stand for: `Q_G1 (l/s)` for itself or for `G1`. None if it names only a
/// quantity and a unit.
fn ids_in_name(name: &str) -> Vec<String> {
    let label = Label::of(name);
    let without_unit = format!("{} {}", label.before, label.after);
    let bare = without_unit.split(['(', '[']).next().unwrap_or_default().trim_matches([' ', '_']);
    let words = bare.split(|letter: char| !letter.is_alphanumeric()).filter(|word| !word.is_empty());
    let (about_values, others): (Vec<&str>, Vec<&str>) =
        words.partition(|word| Words::of(word).is_only_about_values());
    if others.is_empty() && (!about_values.is_empty() || label.unit.is_some()) {
        return Vec::new();
    }
    // R puts an X before a name that starts with a digit.
    let from_r =
        bare.strip_prefix('X').filter(|rest| rest.starts_with(|letter: char| letter.is_ascii_digit()));
    let mut ids = vec![name.to_owned(), bare.to_owned(), others.join("_")];
    ids.extend(from_r.map(str::to_owned));
    ids.dedup();
    ids
}
