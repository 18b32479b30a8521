//! Which groups of rows hold mean flows, by what their own cells say.

use std::collections::{BTreeSet, HashMap};

use sitesel_base::text::listed;
use sitesel_tables::table::ColumnId;

use super::evidence::{Evidence, Judge};
use super::groups::{Group, Groups};
use super::outcome::{Reading, Series, SeriesUnit, SkipKind, SkippedFile};
use super::roles::{self, ColumnRoles, SeriesColumns};
use super::tables::Table;
use super::vocabulary::{Quantity, Statistic, Words};

pub struct FlowGroup<'a> {
    pub rows: &'a Group,
    pub unit: Option<SeriesUnit>,
    pub is_monthly: bool,
    /// Whether its values are not checked yet, and only fill the gaps of those that are.
    pub is_raw: bool,
    /// Whether its table has no other station.
    pub is_only_station: bool,
    /// Whether its cells say that it holds flows, and whether they say means.
    certainty: (bool, bool),
}

/// The cells that say whose a group is.
fn station_of<'a>(table: &Table<'a>, roles: &ColumnRoles, group: &Group) -> Vec<&'a str> {
    group
        .first()
        .map_or_else(Vec::new, |&row| roles.stations.iter().map(|&column| table.cell(row, column)).collect())
}

/// Fails with the reason of the first group, if none holds mean flows.
pub fn choose<'a>(
    table: &Table<'_>,
    roles: &ColumnRoles,
    groups: &'a Groups,
    columns: &SeriesColumns,
    judge: &Judge<'_>,
    notes: &mut Vec<String>,
) -> Reading<Vec<FlowGroup<'a>>> {
    let first_station = station_of(table, roles, &groups.all[0]);
    let is_only_station = table.origin.part_lines.is_none()
        && groups.all.iter().all(|group| station_of(table, roles, group) == first_station);
    let settled: Vec<ColumnId> =
        judge.keys.r#where.keys().filter_map(|name| roles::find_column(table, name)).collect();
    let mut chosen = Vec::new();
    let mut first_reason = None;
    let mut left_out = BTreeSet::new();
    for rows in &groups.all {
        let texts: Vec<(ColumnId, String)> = match rows.first() {
            Some(&row) => {
                roles.descriptors.iter().map(|&column| (column, description(table, row, column))).collect()
            }
            None => Vec::new(),
        };
        let evidence_of = |(column, text): &(ColumnId, String)| {
            let evidence = match Words::of(&table.names[*column]).says_unit() {
                true => Evidence::of_unit(text, "its rows"),
                false => Evidence::of_label(text, "its rows"),
            };
            let quote = format!("{:?} in column {}", table.cell(rows[0], *column), table.names[*column]);
            let evidence = Evidence { quote, ..evidence };
            if settled.contains(column) { evidence.only_unit() } else { evidence }
        };
        let mut of_rows: Vec<Evidence> = texts.iter().map(evidence_of).collect();
        // One cell that says "level" or "maximum" is enough.
        of_rows.sort_by_key(|evidence| evidence.meaning.may_be_mean_flow());
        let says = |word: &str| texts.iter().any(|(_, text)| Words::of(text).has(word));
        match judge.unit_of_flows(&of_rows, &columns.evidence, &columns.name, notes) {
            Ok(unit) => chosen.push(FlowGroup {
                rows,
                unit,
                is_monthly: says("monthly"),
                is_raw: says("raw"),
                is_only_station,
                certainty: (
                    of_rows.iter().any(|evidence| evidence.meaning.quantity == Some(Quantity::Flow)),
                    of_rows.iter().any(|evidence| evidence.meaning.statistic == Some(Statistic::Mean)),
                ),
            }),
            Err(skipped) if skipped.is_faulty() => return Err(skipped),
            Err(mut skipped) => {
                if let Some(refuting) =
                    of_rows.first().filter(|evidence| !evidence.meaning.may_be_mean_flow())
                {
                    left_out.insert(refuting.quote.clone());
                    skipped.remedy =
                        "give the mean flows; if these are, name their rows with `records.where`".to_owned();
                }
                first_reason.get_or_insert(skipped);
            }
        }
    }
    if let (Some(skipped), []) = (first_reason, &chosen[..]) {
        return Err(skipped);
    }

    // Beside rows that say that they are flows, those that say nothing known are something else. Likewise for means.
    let has_flows = chosen.iter().any(|group| group.certainty.0);
    let with_means: BTreeSet<Vec<&str>> = chosen
        .iter()
        .filter(|group| group.certainty.1 && !group.is_monthly)
        .map(|group| station_of(table, roles, group.rows))
        .collect();
    chosen.retain(|group| {
        let is_kept = (group.certainty.0 || !has_flows)
            && (group.certainty.1 || !with_means.contains(&station_of(table, roles, group.rows)));
        if !is_kept {
            left_out.insert(listed(
                &Vec::from_iter(
                    roles
                        .descriptors
                        .iter()
                        .map(|&column| format!("{:?}", table.cell(group.rows[0], column))),
                ),
                "and",
            ));
        }
        is_kept
    });
    notes.extend(
        left_out
            .iter()
            .map(|quote| format!("the rows with {quote} are left out, as they are not mean flows")),
    );
    Ok(chosen)
}

/// A cell in plain words. Of an address, only the end says what is measured.
fn description(table: &Table<'_>, row: usize, column: ColumnId) -> String {
    let cell = table.cell(row, column);
    match cell.rsplit_once('/') {
        Some((_, end)) if cell.starts_with("http") => end.replace('-', " "),
        _ => table.agency.translate_cell(&table.keys[column], cell),
    }
}

/// Two groups of one station are joined only if both are known to be flows, and do not disagree.
pub fn refuse_rivals(
    table: &Table<'_>,
    roles: &ColumnRoles,
    groups: &[FlowGroup<'_>],
    series: &[Series],
) -> Reading<()> {
    let mut by_station = HashMap::<_, Vec<usize>>::new();
    for (index, group) in
        groups.iter().enumerate().filter(|(_, group)| !group.is_raw && !group.rows.is_empty())
    {
        let station = (station_of(table, roles, group.rows), &series[index].header.possible_stations);
        let earlier = by_station.entry(station).or_default();
        for &other in earlier.iter() {
            let cells =
                |column: ColumnId| [other, index].map(|group| table.cell(groups[group].rows[0], column));
            let differs = |column: &&ColumnId| {
                cells(**column)[0] != cells(**column)[1] && !Words::of(&table.names[**column]).says_unit()
            };
            let Some(&column) = roles.descriptors.iter().find(differs) else { continue };
            let is_known = group.certainty.0 || group.certainty.1 || cells(column).contains(&"");
            if !is_known || series[other].flows.disagrees_with(&series[index].flows) {
                let (name, [first, second]) = (&table.names[column], cells(column));
                return Err(SkippedFile::new(
                    SkipKind::Faulty,
                    format!(
                        "its column {name} has {first:?} and {second:?}, and sitesel cannot tell which rows are the flows"
                    ),
                    format!("keep one with `records.where = {{ {name:?} = {first:?} }}`"),
                ));
            }
        }
        earlier.push(index);
    }
    Ok(())
}
