//! Gives the series of one source to their sites, and says what is left over.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use serde::Serialize;
use sitesel_base::text::{alike_once, count};
use sitesel_base::units::Unit;
use sitesel_base::{Error, Result};
use sitesel_model::contract::Context;

use super::site_finder::{SiteFinder, has_prefix};
use crate::reader::{SeriesHeader, SeriesUnit, SkipKind, SkippedFile};
use crate::series_tables::{TableContents, refuse_without_values};
use crate::site_flows::MatchedSeries;

/// How the series of one source are used.
#[derive(Serialize)]
pub struct SourceSettings {
    /// For the folder of a `custom` source, its index. Its series are then for its own stations only.
    pub station_source: Option<usize>,
    /// Whether `records.path` names it. Then all of it is meant to be series.
    pub is_named: bool,
    /// As it is written. The reader has applied it, if it is a unit.
    pub source_unit: Option<String>,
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
            finder.add_site(site, &gauge.site_id, gauge.station_id.as_deref(), gauge.source.is_some());
        }
        left_out.iter().for_each(|id| finder.add(id, None));
        Self { cx, label, settings, gauges, finder }
    }

    /// The series of each site that has any.
    pub fn assign(&self, tables: &[TableContents]) -> Result<BTreeMap<usize, Vec<MatchedSeries>>> {
        self.report_unused_source_unit();
        let mut matched = BTreeMap::<usize, Vec<MatchedSeries>>::new();
        let mut used_files = BTreeSet::new();
        let mut strays = Vec::new();
        let mut notes = Vec::new();
        for (table, contents) in tables.iter().enumerate() {
            let of_files = contents.series.chunk_by(|one, other| one.header.file == other.header.file);
            for (series, sites) in
                of_files.flat_map(|of_file| of_file.iter().zip(self.finder.of_each_series(of_file)))
            {
                let header = &series.header;
                let Some(sites) = sites else {
                    strays.push(header);
                    continue;
                };
                for &site in sites {
                    let (unit, note) = choose_unit(header.unit.as_ref(), self.gauges[site].unit);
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
        let skipped: Vec<&SkippedFile> = tables.iter().flat_map(|table| &table.skipped).collect();
        self.refuse_needed(&skipped, &strays, &matched, &used_files)?;

        if self.settings.is_named {
            refuse_without_values(tables)?;
        }

        notes.dedup();
        let of_reading =
            tables.iter().flat_map(|table| &table.notes).filter(|note| used_files.contains(&note.file));
        notes.extend(of_reading.map(|note| (note.file.clone(), note.text.clone())));
        self.cx.notice_all(alike_once(notes.into_iter()));
        let left_out = skipped
            .iter()
            .map(|skipped| (&skipped.file, format!("it is left out, as it {}", skipped.problem)));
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

    fn report_unused_source_unit(&self) {
        if let Some(written) =
            self.settings.source_unit.as_ref().filter(|written| Unit::of_flows(written).is_none())
        {
            self.cx.notice(format!("`source_unit` {written:?} is not a unit of flow, and is only a label"));
        }
    }

    /// Fails for a file that gives no series although a site seems to need it. A folder of stations may also hold
    /// files that have nothing to do with flows.
    fn refuse_needed(
        &self,
        skipped: &[&SkippedFile],
        strays: &[&SeriesHeader],
        matched: &BTreeMap<usize, Vec<MatchedSeries>>,
        used_files: &BTreeSet<&String>,
    ) -> Result<()> {
        let is_named_as_series = |file: &str| self.settings.is_named || has_prefix(file);
        let lacks_series = |site: &usize| !matched.contains_key(site);
        let is_only_file_for_site = |file: &str| {
            is_named_as_series(file)
                && self.finder.of_file(file, None).is_some_and(|sites| sites.iter().any(lacks_series))
        };
        let some_site_lacks = self
            .gauges
            .iter()
            .enumerate()
            .any(|(site, gauge)| self.settings.serves(gauge) && lacks_series(&site));
        let is_needed =
            |skipped: &&&SkippedFile| match (skipped.kind, self.finder.of_file(&skipped.file, None)) {
                (SkipKind::OtherFormat | SkipKind::OtherQuantity | SkipKind::Weather, _)
                | (_, Some([]))
                | (SkipKind::Faulty, None) => false,
                (SkipKind::NoSeries, _) => is_only_file_for_site(&skipped.file),
                (SkipKind::Faulty | SkipKind::FaultyTable, Some(_)) => true,
                (SkipKind::FaultyTable, None) => is_named_as_series(&skipped.file) || some_site_lacks,
            };
        let gives_nothing = self.settings.is_named && matched.is_empty();
        // A series of levels says more than a README that lies beside it.
        let telling = skipped.iter().min_by_key(|skipped| {
            (skipped.kind == SkipKind::OtherFormat, skipped.kind == SkipKind::NoSeries)
        });
        let first_reason = if gives_nothing && strays.is_empty() { telling } else { None };
        if let Some(skipped) = skipped.iter().find(is_needed).or(first_reason) {
            return Err(skipped.to_error());
        }
        for header in strays.iter().filter(|header| !used_files.contains(&header.file)) {
            if let Some(ambiguity) = &header.ambiguity
                && is_only_file_for_site(&header.file)
            {
                return Err(Error::in_file(Path::new(&header.file), &ambiguity.problem, &ambiguity.remedy));
            }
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
            let remedy = "put each site's id in a column, in the header or in the file's name; `records.col_station` names that column, \
                 and with \"\" only the file's name counts";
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
    header.id().map_or_else(|| header.file.clone(), |id| format!("{id} in {}", header.file))
}

/// The unit of the flows of a series, and a note if it is assumed.
fn choose_unit(of_file: Option<&SeriesUnit>, of_location: Option<Unit>) -> (Unit, Option<String>) {
    match (of_file, of_location) {
        (Some(found), _) if !found.is_usual => (found.unit.with_fixed_period(), None),
        (_, Some(unit)) | (Some(&SeriesUnit { unit, .. }), None) => (unit.with_fixed_period(), None),
        (None, None) => {
            let note = "it states no known unit, and is taken to be in m³/s; `records.unit` sets another";
            (Unit::CUBIC_METRES_PER_SECOND, Some(note.to_owned()))
        }
    }
}
