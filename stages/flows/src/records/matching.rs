//! Gives the series of one source to their sites, and says what is left over.

use std::collections::{BTreeMap, BTreeSet};

use serde::Serialize;
use sitesel_base::text::{alike_once, count};
use sitesel_base::units::{FileUnit, Unit};
use sitesel_base::{Error, Result};
use sitesel_model::contract::Context;

use super::site_finder::{SiteFinder, has_prefix};
use crate::reader::{SeriesHeader, Unread, UnreadKind};
use crate::series_tables::TableContents;
use crate::site_flows::MatchedSeries;

/// How the series of one source are used.
#[derive(Serialize)]
pub struct SourceSettings {
    /// For the folder of a `custom` source, its index. Its series are then for its own stations only.
    pub station_source: Option<usize>,
    /// Whether `records.path` names it. Then all of it is meant to be series.
    pub is_named: bool,
    /// The unit that the campaign gives, as written.
    pub unit: Option<String>,
}

/// A site, as far as its series are concerned.
pub struct Gauge {
    pub site_id: String,
    pub station_id: Option<String>,
    /// For a station: its index in `hydrometry.sources`.
    pub source: Option<usize>,
    /// The `unit` column of its location.
    pub unit: Option<Unit>,
    /// Whether its source gives the length of its record.
    pub has_length: bool,
}

pub struct SourceMatcher<'a> {
    cx: &'a Context<'a>,
    label: &'a str,
    settings: &'a SourceSettings,
    gauges: &'a [Gauge],
    finder: SiteFinder,
}

impl<'a> SourceMatcher<'a> {
    pub fn new(
        cx: &'a Context<'a>,
        label: &'a str,
        settings: &'a SourceSettings,
        gauges: &'a [Gauge],
        left_out: &[String],
    ) -> Self {
        let mut finder = SiteFinder::default();
        for (site, gauge) in gauges.iter().enumerate().filter(|(_, gauge)| settings.serves(gauge)) {
            // The id of a station's site is made from that of the station, and is no other spelling of it.
            let site_id = Some(&gauge.site_id).filter(|_| gauge.source.is_none());
            gauge.station_id.iter().chain(site_id).for_each(|id| finder.add(id, Some(site)));
        }
        left_out.iter().for_each(|id| finder.add(id, None));
        Self { cx, label, settings, gauges, finder }
    }

    /// The series of each site that has any.
    pub fn assign(&self, tables: &[TableContents]) -> Result<BTreeMap<usize, Vec<MatchedSeries>>> {
        let given_unit = self.given_unit();
        let mut matched = BTreeMap::<usize, Vec<MatchedSeries>>::new();
        let mut used_files = BTreeSet::new();
        let mut strays = Vec::new();
        let mut notes = Vec::new();
        for (table, contents) in tables.iter().enumerate() {
            for series in &contents.series {
                let header = &series.header;
                let Some(sites) = self.finder.of_series(header) else {
                    strays.push(header);
                    continue;
                };
                for &site in sites {
                    let (unit, note) = choose_unit(header.unit, given_unit, self.gauges[site].unit);
                    notes.extend(note.map(|note| (header.file.clone(), note)));
                    used_files.insert(&header.file);
                    matched.entry(site).or_default().push(MatchedSeries {
                        source: self.label.to_owned(),
                        table,
                        rows: series.rows.clone(),
                        extent: series.extent,
                        unit,
                        is_fallback: header.is_fallback,
                        name: format!("{} of {}", header.value_column, header.file),
                    });
                }
            }
        }
        let unread: Vec<&Unread> = tables.iter().flat_map(|table| &table.unread).collect();
        self.refuse_needed(&unread, &strays, &matched, &used_files)?;

        notes.dedup();
        let of_reading =
            tables.iter().flat_map(|table| &table.notes).filter(|note| used_files.contains(&note.file));
        notes.extend(of_reading.map(|note| (note.file.clone(), note.text.clone())));
        self.cx.notice_all(alike_once(notes.into_iter()));
        let left_out =
            unread.iter().map(|unread| (&unread.file, format!("it is left out, as it {}", unread.problem)));
        self.cx.notice_all(alike_once(left_out));
        if let Some(first) = strays.first() {
            self.cx.notice(format!(
                "left out {} series whose station is not among the sites, such as {}",
                strays.len(),
                describe(first)
            ));
        }
        Ok(matched)
    }

    fn given_unit(&self) -> Option<Unit> {
        let written = self.settings.unit.as_ref()?;
        let unit = sitesel_base::units::of_flow_in(written);
        if unit.is_none() {
            self.cx.notice(format!(
                "`source_unit` {written:?} is not m3/s, l/s, cfs, ML/d or mm/d, and is only a label"
            ));
        }
        unit
    }

    /// Fails for a file that gives no series although a site seems to need it. A folder of stations may also hold
    /// files that have nothing to do with flows.
    fn refuse_needed(
        &self,
        unread: &[&Unread],
        strays: &[&SeriesHeader],
        matched: &BTreeMap<usize, Vec<MatchedSeries>>,
        used_files: &BTreeSet<&String>,
    ) -> Result<()> {
        let is_named_as_series = |file: &str| self.settings.is_named || has_prefix(file);
        let lacks_series = |site: &usize| !matched.contains_key(site);
        let is_only_file_for_site = |file: &str| {
            is_named_as_series(file)
                && self.finder.of_file(file).is_some_and(|sites| sites.iter().any(lacks_series))
        };
        let some_site_lacks = self
            .gauges
            .iter()
            .enumerate()
            .any(|(site, gauge)| self.settings.serves(gauge) && lacks_series(&site));
        let is_needed = |unread: &&&Unread| match (unread.kind, self.finder.of_file(&unread.file)) {
            (UnreadKind::OtherQuantity, _) | (_, Some([])) | (UnreadKind::Faulty, None) => false,
            (UnreadKind::NoSeries, _) => is_only_file_for_site(&unread.file),
            (UnreadKind::Faulty | UnreadKind::FaultyTable, Some(_)) => true,
            (UnreadKind::FaultyTable, None) => is_named_as_series(&unread.file) || some_site_lacks,
        };
        let gives_nothing = self.settings.is_named && matched.is_empty();
        if let Some(unread) =
            unread.iter().find(is_needed).or(unread.first().filter(|_| gives_nothing && strays.is_empty()))
        {
            return Err(unread.to_error());
        }
        if let Some(wide) = strays.iter().find(|header| {
            header.is_wide && !used_files.contains(&header.file) && is_only_file_for_site(&header.file)
        }) {
            let columns: Vec<&str> = strays
                .iter()
                .filter(|other| other.file == wide.file)
                .map(|other| other.value_column.as_str())
                .collect();
            let key =
                if self.settings.is_named { "records.col_value" } else { "hydrometry.sources.col_value" };
            let problem = format!(
                "{}: has no column with a usual name for flows, but {}",
                wide.file,
                columns.join(", ")
            );
            return Err(Error::input(problem, format!("set `{key}` to one of them")));
        }
        if gives_nothing {
            let site =
                self.gauges.first().map(|gauge| gauge.station_id.as_ref().unwrap_or(&gauge.site_id).as_str());
            let problem = match strays.first() {
                Some(first) => format!(
                    "none of the {} series of `records.path` belongs to a site: one is {}, and the {} have ids such as {}",
                    strays.len(),
                    describe(first),
                    count(self.gauges.len(), "site"),
                    site.unwrap_or_default()
                ),
                None => "`records.path` holds no series of these sites".to_owned(),
            };
            let remedy = "put each site's id in a column, in the header or in the file's name; `records.col_station` names that column";
            return Err(Error::input(problem, remedy));
        }
        Ok(())
    }
}

impl SourceSettings {
    pub fn serves(&self, gauge: &Gauge) -> bool {
        self.station_source.is_none() || self.station_source == gauge.source
    }
}

fn describe(header: &SeriesHeader) -> String {
    header.stations.first().map_or_else(|| header.file.clone(), |id| format!("{id} in {}", header.file))
}

/// The unit of a series, and a note if it is in doubt. What the file states wins.
fn choose_unit(
    of_file: Option<FileUnit>,
    given: Option<Unit>,
    of_location: Option<Unit>,
) -> (Unit, Option<String>) {
    match (of_file, given.or(of_location)) {
        (Some(FileUnit::Stated(stated)), _) => {
            let other =
                given.filter(|given| !given.with_fixed_period().is_same_as(stated.with_fixed_period()));
            (stated, other.map(|given| format!("it is read in {stated}, as it states, and not in {given}")))
        }
        (_, Some(unit)) | (Some(FileUnit::Usual(unit)), None) => (unit, None),
        (None, None) => {
            let note = "it states no known unit, and is taken to be in m³/s; `records.unit` sets another";
            (Unit::CUBIC_METRES_PER_SECOND, Some(note.to_owned()))
        }
    }
}
