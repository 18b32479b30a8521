//! Puts together the rows of one station, quantity and statistic.

use std::collections::{HashMap, HashSet};

use sitesel_base::missing;
use sitesel_tables::table::ColumnId;

use super::roles::ColumnRoles;
use super::row_times::RowTimes;
use super::tables::Table;
use super::vocabulary::year_of;

/// A column that may hold ids has at least this many rows for each.
const MIN_ROWS_PER_ID: usize = 20;

pub type Group = Vec<usize>;

pub struct Groups {
    /// Each has its rows in the order of the file.
    pub all: Vec<Group>,
    /// A column that has no role by its name, and that may tell stations apart.
    pub key: Option<KeyColumn>,
}

#[derive(Clone, Copy)]
pub struct KeyColumn {
    pub column: ColumnId,
    /// Whether it alone tells apart two rows of one time.
    pub is_needed: bool,
}

/// Two rows, in the grid, that give different flows for one time. Nothing tells them apart.
pub struct Clash(pub [usize; 2]);

/// `has_station_key` is set if the campaign names the column of stations, or says that there is none.
pub fn find(
    table: &Table<'_>,
    roles: &ColumnRoles,
    times: &RowTimes,
    has_station_key: bool,
) -> Result<Groups, Clash> {
    let labels: Vec<ColumnId> =
        roles.stations.iter().chain(&roles.descriptors).chain(&roles.sensor).copied().collect();
    let with = |column: ColumnId| group_by(table, &[&labels[..], &[column]].concat());
    let all = group_by(table, &labels);
    let taken: HashSet<ColumnId> = labels
        .iter()
        .copied()
        .chain(table.date.all())
        .chain(roles.flow_columns().map(|flows| flows.values))
        .collect();
    let mut free = (0..table.names.len()).filter(|column| !taken.contains(column));
    let values = roles.series[0].columns[0].values;

    let Some(clashes) = all.iter().find_map(|group| many_clashes(table, times, values, group)) else {
        let may_have_ids = roles.stations.is_empty() && !has_station_key;
        let column =
            free.find(|&column| may_have_ids && column < table.date.first() && holds_few_ids(table, column));
        return Ok(match column {
            Some(column) => Groups { all: with(column), key: Some(KeyColumn { column, is_needed: false }) },
            None => Groups { all, key: None },
        });
    };
    let tells_apart = |column: ColumnId| {
        let [first, second] = clashes[0];
        let split = (table.cell(first, column) != table.cell(second, column)).then(|| with(column))?;
        let is_settled = 2 * split.len() <= table.rows.len()
            && split.iter().all(|group| many_clashes(table, times, values, group).is_none());
        is_settled.then_some((column, split))
    };
    match free.filter_map(tells_apart).min_by_key(|(_, split)| split.len()) {
        Some((column, all)) => Ok(Groups { all, key: Some(KeyColumn { column, is_needed: true }) }),
        // Readings of one day that have lost their times follow each other.
        None if clashes
            .iter()
            .all(|&[first, second]| (first..second).all(|row| times.days[row] == times.days[second]))
            && times.seconds.iter().all(|&second| second == 0) =>
        {
            Ok(Groups { all, key: None })
        }
        None => Err(Clash(clashes[0].map(|row| table.rows[row]))),
    }
}

/// The pairs of rows that give different values for one time, if they are too many to be slips or a change of the clocks.
fn many_clashes(
    table: &Table<'_>,
    times: &RowTimes,
    values: ColumnId,
    group: &Group,
) -> Option<Vec<[usize; 2]>> {
    let time = |row: usize| (times.days[row], times.second(row));
    if group.is_sorted_by(|&one, &next| time(one) < time(next))
        || group.is_sorted_by(|&one, &next| time(one) > time(next))
    {
        return None;
    }
    let mut first_at = HashMap::new();
    let mut clashes = Vec::new();
    for &row in group.iter().filter(|&&row| !missing::is_blank(table.cell(row, values))) {
        let first = *first_at.entry(time(row)).or_insert(row);
        if table.cell(first, values) != table.cell(row, values) {
            clashes.push([first, row]);
        }
    }
    (100 * clashes.len() > first_at.len() && (clashes.len() > 2 || 2 * clashes.len() > first_at.len()))
        .then_some(clashes)
}

fn holds_few_ids(table: &Table<'_>, column: ColumnId) -> bool {
    let most = (table.rows.len() / MIN_ROWS_PER_ID).max(1);
    let mut blocks = 0;
    let mut previous = None;
    table.column(column).all(|cell| {
        blocks += usize::from(previous.replace(cell) != Some(cell));
        blocks <= most && !cell.is_empty() && (blocks == 1 || year_of(cell).is_none())
    })
}

/// The rows that agree in these columns, in the order in which they first appear.
fn group_by(table: &Table<'_>, columns: &[ColumnId]) -> Vec<Group> {
    if columns.is_empty() || table.rows.is_empty() {
        return vec![(0..table.rows.len()).collect()];
    }
    let labels = |row: usize| columns.iter().map(move |&column| table.cell(row, column));
    let mut groups: Vec<Group> = Vec::new();
    let mut indexes: HashMap<Vec<&str>, usize> = HashMap::new();
    let mut current = 0;
    for row in 0..table.rows.len() {
        if row == 0 || !labels(row).eq(labels(row - 1)) {
            current = *indexes.entry(labels(row).collect()).or_insert_with(|| {
                groups.push(Vec::new());
                groups.len() - 1
            });
        }
        groups[current].push(row);
    }
    groups
}
