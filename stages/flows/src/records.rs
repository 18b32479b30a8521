//! Gives each site its series, and measures the length of its record.

mod matching;
mod site_finder;

use std::collections::{BTreeMap, BTreeSet};

use rayon::prelude::*;
use serde::Serialize;
use sitesel_base::Result;
use sitesel_base::text::{alike_once, count};
use sitesel_base::units::Unit;
use sitesel_config::{Config, StationProvider};
use sitesel_model::candidates::CandidateSites;
use sitesel_model::contract::{ByLayer, Context, Edge, Stage, edges};
use sitesel_model::record_lengths::{Records, SiteRecord};
use sitesel_model::site::{RecordLength, StationOrigins, SuppliedSites};
use sitesel_signatures::Day;
use sitesel_sources::stations::source::{Period, describe_period, period_of};

use crate::series_tables::SeriesTables;
use crate::site_flows::{FlowRecords, JoinedFlows, MATCHES, MatchedSeries, Matches};
use matching::{Gauge, SourceMatcher, SourceSettings};
pub use site_finder::SiteFinder;

#[derive(Serialize)]
pub struct SiteRecords {
    #[serde(rename = "hydrometry.dates")]
    period: Period,
    /// By the label of each source of series.
    sources: BTreeMap<String, SourceSettings>,
    /// The indexes of the `custom` sources. Their stations are rejected if they have no record.
    custom_sources: Vec<usize>,
}

edges! {
    pub struct Inputs {
        pub series: ByLayer<SeriesTables>,
        /// One of these two is set.
        pub supplied: Option<Edge<SuppliedSites>>,
        pub generated: Option<Edge<CandidateSites>>,
    }
}

/// Where series come from.
#[derive(Clone, Copy)]
pub enum SeriesOrigin {
    RecordsPath,
    /// The folder of this entry of `hydrometry.sources`.
    Folder(usize),
    Services,
}

impl SeriesOrigin {
    /// Where two sources overlap, the one whose label comes first in the alphabet wins.
    pub fn label(self) -> String {
        match self {
            Self::RecordsPath => "records".to_owned(),
            Self::Folder(index) => format!("source_{}", index + 1),
            Self::Services => "web".to_owned(),
        }
    }
}

impl SiteRecords {
    pub fn new(config: &Config, origins: &[SeriesOrigin]) -> Self {
        let stations = config.hydrometry.as_ref().map_or(&[][..], |keys| &keys.sources);
        let settings = |origin: SeriesOrigin| match origin {
            SeriesOrigin::RecordsPath => {
                SourceSettings { station_source: None, is_named: true, source_unit: None }
            }
            SeriesOrigin::Folder(index) => SourceSettings {
                station_source: Some(index),
                is_named: false,
                source_unit: stations[index].source_unit.clone(),
            },
            SeriesOrigin::Services => {
                SourceSettings { station_source: None, is_named: false, source_unit: None }
            }
        };
        Self {
            period: period_of(config),
            sources: origins.iter().map(|&origin| (origin.label(), settings(origin))).collect(),
            custom_sources: (0..stations.len())
                .filter(|&index| stations[index].source == StationProvider::Custom)
                .collect(),
        }
    }

    /// `is_covered` says whether a source that has series of other stations could have had this one's.
    fn no_record(
        &self,
        gauge: &Gauge,
        series: &[MatchedSeries],
        days: f64,
        is_covered: bool,
    ) -> Option<String> {
        gauge.source.filter(|source| self.custom_sources.contains(source) && days == 0.0)?;
        match series.first() {
            Some(first) => Some(format!("{} has no value{}", first.name, describe_period(self.period))),
            None => is_covered.then(|| {
                format!("no series file has the flows of {}", gauge.station_id.as_deref().unwrap_or_default())
            }),
        }
    }
}

impl Stage for SiteRecords {
    const NAME: &str = "records";
    const VERSION: u32 = 3;
    const USES_GDAL: bool = false;
    type Inputs = Inputs;
    type Output = Records;

    fn run(&self, inputs: &Inputs, cx: &Context<'_>) -> Result<()> {
        let origins = cx.try_load(inputs.supplied, SuppliedSites::ORIGINS)?.unwrap_or_default();
        let gauges = load_gauges(cx, inputs, &origins)?;
        let mut sites = vec![Vec::new(); gauges.len()];
        let mut is_covered = vec![false; gauges.len()];
        let mut not_fetched = BTreeSet::new();
        for (label, settings) in &self.sources {
            let tables = cx.load(inputs.series[label], SeriesTables::CONTENTS)?;
            let matched =
                SourceMatcher::new(cx, label, settings, &gauges, &origins.left_out).assign(&tables)?;
            not_fetched.extend(
                cx.try_load(inputs.series[label], SeriesTables::SITES_NOT_FETCHED)?.unwrap_or_default(),
            );
            if !matched.is_empty() {
                for (site, gauge) in gauges.iter().enumerate() {
                    is_covered[site] |= settings.serves(gauge)
                        && !not_fetched.contains(&site)
                        && (settings.station_source.is_some() || settings.is_named && !gauge.has_length);
                }
            }
            for (site, series) in matched {
                sites[site].extend(series);
            }
        }
        sites
            .iter_mut()
            .for_each(|series: &mut Vec<MatchedSeries>| series.sort_by_key(|series| series.is_fallback));
        let without: Vec<&Gauge> = (0..gauges.len())
            .filter(|site| sites[*site].is_empty() && !not_fetched.contains(site))
            .map(|site| &gauges[site])
            .collect();
        if let Some(first) = without.first()
            && without.len() < gauges.len()
        {
            cx.notice(format!(
                "found no series for {}, such as {}",
                count(without.len(), "site"),
                first.site_id
            ));
        }

        let period = self.period.map(|(start, end)| Day::from(start)..=Day::from(end));
        let records = FlowRecords::new(cx, &inputs.series, Matches { period, sites });
        let measure = |(site, gauge): (usize, &Gauge)| {
            let series = records.series_of(site);
            // The area only scales the flows, so 1 km² is enough to count days.
            let joined = records.join(site, Some(1.0))?;
            let length = (!series.is_empty()).then(|| length_of(joined.as_ref()));
            let days = length.as_ref().and_then(|length| length.values).unwrap_or(0.0);
            let conflict = joined.and_then(|joined| describe_conflict(&joined, series));
            let record =
                SiteRecord { length, no_record: self.no_record(gauge, series, days, is_covered[site]) };
            Ok((record, conflict.map(|text| (gauge.site_id.clone(), text))))
        };
        let measured: Vec<_> = gauges.par_iter().enumerate().map(measure).collect::<Result<_>>()?;
        let (lengths, conflicts): (Vec<SiteRecord>, Vec<_>) = measured.into_iter().unzip();
        cx.notice_all(alike_once(conflicts.into_iter().flatten()));
        cx.save(Records::LENGTHS, &lengths)?;
        cx.save(MATCHES, &records.matches)
    }
}

fn load_gauges(cx: &Context<'_>, inputs: &Inputs, origins: &StationOrigins) -> Result<Vec<Gauge>> {
    let sites = cx
        .try_load(inputs.supplied, SuppliedSites::SITES)?
        .or(cx.try_load(inputs.generated, CandidateSites::SITES)?);
    let facts = cx.try_load(inputs.supplied, SuppliedSites::FACTS)?;
    let mut gauges = Vec::new();
    for (index, site) in sites.iter().flat_map(|sites| sites.rows()).enumerate() {
        let station = facts.as_ref().map(|facts| facts.row(index).station());
        gauges.push(Gauge {
            site_id: site.id().to_owned(),
            station_id: station.and_then(|station| station.id()).map(str::to_owned),
            source: origins.sources.get(index).copied(),
            unit: station.filter(|station| station.source() == Some("custom")).and_then(|station| {
                Unit::of_flows(station.unit()?)
                    .filter(|unit| unit.per.is_none_or(|period| period.days() <= 1.0))
            }),
            has_length: station.is_some_and(|station| station.record().years().is_some()),
        });
    }
    Ok(gauges)
}

fn length_of(joined: Option<&JoinedFlows>) -> RecordLength {
    let record = joined.map(JoinedFlows::record);
    let extent = record.and_then(|record| record.extent());
    let days = record.map_or(0, |record| record.days_with_value()) as f64;
    let quality = match extent.map(|[first, last]| days / f64::from(last - first + 1)) {
        None => "no_data",
        Some(0.9..) => "good",
        Some(0.5..) => "partial",
        Some(_) => "sparse",
    };
    RecordLength {
        years: Some(record.map_or(0.0, |record| record.years())),
        values: Some(days),
        start: extent.map(|[first, _]| first.to_string()),
        end: extent.map(|[_, last]| last.to_string()),
        quality: Some(quality.to_owned()),
    }
}

fn describe_conflict(joined: &JoinedFlows, series: &[MatchedSeries]) -> Option<String> {
    let conflict = joined.conflict.as_ref()?;
    Some(format!(
        "{} disagrees with its other series on {} from {}; the first series is kept, which is {}",
        series[conflict.series].name,
        count(conflict.days, "day"),
        conflict.first_day,
        series[0].name
    ))
}
