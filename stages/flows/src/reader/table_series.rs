//! The series of one table.

use sitesel_base::missing;
use sitesel_base::text::canonical_code;
use sitesel_signatures::Day;
use sitesel_tables::table::ColumnId;

use super::evidence::{Evidence, Judge};
use super::flags::{self, Flag};
use super::flow_groups::{self, FlowGroup};
use super::folds::{FlowColumn, Place};
use super::groups::{self, Clash, KeyColumn};
use super::keys::SeriesKeys;
use super::outcome::{Ambiguity, Found, Reading, Series, SeriesHeader, SkipKind, SkippedFile};
use super::roles::{ColumnRoles, SeriesColumns, find_column};
use super::row_checks;
use super::row_times::{self, RowTimes};
use super::steps::{DailyFlows, Observation, Step};
use super::tables::Table;
use super::values::{self, GapCodes};
use super::vocabulary::only_year;

pub fn read(mut table: Table<'_>, keys: &SeriesKeys) -> Reading<Found> {
    let keys = &*keys.with_usual_column(|name| find_column(&table, name).is_some());
    if let (Some(what), None) = (&table.agency.holds, &keys.value.name) {
        let problem = format!("holds {what} of {} and no mean flows", table.agency.name);
        return Err(SkippedFile::new(SkipKind::OtherQuantity, problem, "give the daily flows"));
    }
    row_checks::refuse_list_of_places(&table, keys)?;
    row_checks::keep_wanted_rows(&mut table, keys)?;
    let of_sheet = table.origin.sheet.map(Evidence::of_name).unwrap_or_default();
    let of_name = of_sheet.with(Evidence::of_name(table.origin.file));
    let of_captions = table.captions.evidence.clone();
    let judge = Judge {
        keys,
        agency: table.agency,
        of_captions: &of_captions,
        of_name: &of_name,
        has_header: table.has_header,
    };
    let mut notes = Vec::new();
    let roles = ColumnRoles::of(&table, &judge, &mut notes)?;
    let names_stations =
        !roles.stations.is_empty() || roles.series.len() > 1 || !table.captions.stations.is_empty();
    let series =
        read_series(&mut table, &roles, &judge, &mut notes).map_err(|skipped| match skipped.kind {
            SkipKind::Faulty if names_stations => SkippedFile { kind: SkipKind::FaultyTable, ..skipped },
            _ => skipped,
        })?;
    Ok(Found { series, notes })
}

fn read_series(
    table: &mut Table<'_>,
    roles: &ColumnRoles,
    judge: &Judge<'_>,
    notes: &mut Vec<String>,
) -> Reading<Vec<Series>> {
    let keys = judge.keys;
    // A fault in a table of levels is no reason to stop a campaign.
    if let ([only], []) = (&roles.series[..], &roles.descriptors[..]) {
        judge.unit_of_flows(&[], &only.evidence, &only.name, &mut Vec::new())?;
    }
    row_checks::check_cells(table, roles)?;
    let mut times = row_times::read(table, roles.clock, keys).or_else(|_| {
        row_checks::drop_days_that_do_not_exist(table, roles);
        row_times::read(table, roles.clock, keys).map_err(|fault| {
            let column = table.date.first();
            let problem = format!(
                "{:?} in column {} {}",
                table.cell(fault.row, column),
                table.names[column],
                fault.problem
            );
            let remedy = match keys.date_format {
                None => format!("{}; `records.date_format` gives another format", fault.remedy),
                Some(_) => fault.remedy.to_owned(),
            };
            table.fault(table.rows[fault.row], &problem, &remedy)
        })
    })?;
    notes.append(&mut times.notes);
    let table = &*table;
    let groups = groups::find(table, roles, &times, keys.station.name.is_some()).map_err(
        |Clash([first, second])| {
            let problem = format!(
                "gives another flow for the time of line {}, as do many rows, and no column tells them apart",
                table.line(first)
            );
            table.fault(
                second,
                &problem,
                "keep one series in the file, or add a column with the station of each row",
            )
        },
    )?;

    let value_columns: Vec<ColumnId> = roles.flow_columns().map(|flows| flows.values).collect();
    let mut flows_by_column = values::read(table, &value_columns, notes).into_iter();
    let codes =
        GapCodes::new(keys.missing.iter().chain(&table.captions.gap_codes).chain(&table.agency.missing));
    let reader = SeriesReader { table, roles, keys, times: &times, codes, key: groups.key };
    let mut all = Vec::new();
    for columns in &roles.series {
        let flows: Vec<Vec<f64>> = flows_by_column.by_ref().take(columns.columns.len()).collect();
        let flags: Vec<Vec<Flag>> =
            columns.columns.iter().map(|column| reader.flags(column, notes)).collect();
        let of_flows = flow_groups::choose(table, roles, &groups, columns, judge, notes)?;
        let series: Vec<Series> =
            of_flows.iter().map(|group| reader.series(columns, &flows, &flags, group, notes)).collect();
        flow_groups::refuse_rivals(table, roles, &of_flows, &series)?;
        all.extend(series);
    }
    Ok(all)
}

struct SeriesReader<'a> {
    table: &'a Table<'a>,
    roles: &'a ColumnRoles,
    keys: &'a SeriesKeys,
    times: &'a RowTimes,
    codes: GapCodes<'a>,
    key: Option<KeyColumn>,
}

impl SeriesReader<'_> {
    fn flags(&self, column: &FlowColumn, notes: &mut Vec<String>) -> Vec<Flag> {
        let is_monthly = || self.times.days.iter().all(|day| day.date().day() == 1);
        if self.table.agency.has_daily_flags_only && is_monthly() {
            return Vec::new();
        }
        flags::read(self.table, column.values, column.flags, notes)
    }

    /// `flows` and `flags` have a list for each of the columns.
    fn series(
        &self,
        columns: &SeriesColumns,
        flows: &[Vec<f64>],
        flags: &[Vec<Flag>],
        group: &FlowGroup<'_>,
        notes: &mut Vec<String>,
    ) -> Series {
        let table = self.table;
        let mut observations = Vec::with_capacity(group.rows.len() * flows.len());
        for ((column, flows), flags) in columns.columns.iter().zip(flows).zip(flags) {
            observations.extend(
                group
                    .rows
                    .iter()
                    .filter_map(|&row| self.observe(row, column.place, flows[row], flags.get(row))),
            );
            let mut without_number = group.rows.iter().filter(|&&row| flows[row].is_nan());
            let mut explained = "";
            let unexplained = without_number.find(|&&row| {
                let cell = table.cell(row, column.values);
                std::mem::replace(&mut explained, cell) != cell && !self.codes.explains(cell)
            });
            notes.extend(unexplained.map(|&row| {
                let cell: String = table.cell(row, column.values).chars().take(40).collect();
                format!(
                    "line {}: {cell:?} is not a number; such values are taken as unknown",
                    table.line(table.rows[row])
                )
            }));
        }
        if let Some(Observation { line, flow, .. }) =
            self.codes.remove(&mut observations, self.keys.allows_negative_values())
        {
            notes.push(format!("line {line}: \"{flow}\" is taken as a code for an unknown value"));
        }
        if self.keys.other_quantity.is_none()
            && let Some(Observation { line, flow, .. }) = observations.iter().find(|row| row.flow < 0.0)
        {
            notes.push(format!(
                "line {line}: {flow} is kept as a negative flow; `records.missing` lists codes for a gap"
            ));
        }
        let step = match columns.columns[0].place {
            Some(Place::Day(_)) => Some(Step::Day),
            Some(Place::Month(_)) => Some(if self.times.step.is_some() { Step::Month } else { Step::Day }),
            _ if group.is_monthly => Some(Step::Month),
            _ => self.times.step,
        };
        let mut flows = DailyFlows::of(
            observations,
            step,
            group.unit.as_ref().map(|found| found.unit),
            self.keys.last_possible_day,
        );
        notes.append(&mut flows.notes);
        Series { header: self.header(columns, group), flows }
    }

    /// `None` for such a day as 30 February, across a row.
    #[inline]
    fn observe(
        &self,
        row: usize,
        place: Option<Place>,
        flow: f64,
        flag: Option<&Flag>,
    ) -> Option<Observation> {
        let of_row = self.times.days[row];
        let (day, second) = match place {
            None => (of_row, self.times.second(row)),
            Some(Place::Hour(hour)) => (of_row, 3600 * u32::from(hour)),
            Some(Place::Day(day)) => {
                (Day::new(of_row.date().year(), of_row.date().month(), day)?, self.times.second(row))
            }
            Some(Place::Month(month)) => (Day::new(of_row.date().year(), month, of_row.date().day())?, 0),
        };
        let is_gap = flag == Some(&Flag::Gap) || flag == Some(&Flag::GapIfZero) && flow == 0.0;
        Some(Observation {
            day,
            second,
            flow: if is_gap { f64::NAN } else { flow },
            is_doubtful: flag == Some(&Flag::Doubtful),
            line: self.table.line(self.table.rows[row]),
        })
    }

    fn header(&self, columns: &SeriesColumns, group: &FlowGroup<'_>) -> SeriesHeader {
        let Self { table, roles, keys, .. } = *self;
        let cell = |column: ColumnId| {
            Some(canonical_code(table.cell(*group.rows.first()?, column)))
                .filter(|cell| !missing::is_blank(cell))
        };
        let mut header = SeriesHeader {
            is_fallback: columns.is_fallback || group.is_raw,
            unit: group.unit.clone(),
            date_column: table.names[table.date.first()].clone(),
            value_column: columns.name.clone(),
            ..SeriesHeader::default()
        };
        let of_key = self.key.and_then(|key| cell(key.column));
        header.possible_stations =
            of_key.map(str::to_owned).into_iter().chain(columns.possible_stations.clone()).collect();
        if roles.series.len() > 1 && !columns.possible_stations.is_empty() {
            let names: Vec<&str> = roles.series.iter().take(10).map(|series| series.name.as_str()).collect();
            header.ambiguity = Some(Ambiguity {
                problem: format!("has no column with a usual name for flows, but {}", names.join(", ")),
                remedy: format!("set `{}` to one of them", keys.value.key),
            });
            return header;
        }
        if let Some(KeyColumn { column, is_needed: true }) = self.key {
            let name = &table.names[column];
            header.ambiguity = Some(Ambiguity {
                problem: format!("has several series, which only its column {name} tells apart"),
                remedy: format!(
                    "if it holds their stations, set `{}`; else keep one with `records.where = {{ {name:?} = {:?} }}`",
                    keys.station.key,
                    of_key.unwrap_or_default()
                ),
            });
            return header;
        }
        let of_rows = roles.stations.iter().filter_map(|&column| cell(column));
        // A station may be given by its name, which is no id.
        let (names, ids): (Vec<&str>, Vec<&str>) =
            of_rows.partition(|id| id.contains(' ') && group.is_only_station);
        header.stations = ids.into_iter().map(str::to_owned).collect();
        header.possible_stations.extend(names.into_iter().map(str::to_owned));
        if group.is_only_station && keys.station.name.is_none() {
            header.stations.extend_from_slice(&table.captions.stations);
            header.possible_stations.extend_from_slice(&table.captions.possible_stations);
        }
        let in_address = |marker: &String| {
            let mut addresses =
                roles.descriptors.iter().filter_map(|&column| cell(column)?.rsplit('/').next());
            addresses.find_map(|address| Some(address.split_once(marker)?.0.to_owned()))
        };
        header.possible_stations.extend(table.agency.id_before.as_ref().and_then(in_address));
        header.possible_stations.extend(
            table.origin.sheet.filter(|name| only_year(name).is_none() || name.len() > 4).map(str::to_owned),
        );
        header
    }
}
