//! Shrinks each flow record to what the page draws of it.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use rayon::prelude::*;
use serde::Serialize;
use sitesel_base::Result;
use sitesel_base::units::Unit;
use sitesel_model::basin::Basins;
use sitesel_model::candidates::CandidateSites;
use sitesel_model::contract::{Context, Edge, Stage, edges};
use sitesel_model::flow_measures::{Hydrograph, Hydrographs, Hyetograph};
use sitesel_model::forcing::{BasinSeries, LoadedSeries};
use sitesel_model::site_table::{SiteRow, SiteTable};
use sitesel_signatures::{DailyRecord, FlowDuration};

use crate::reader::steps::DOUBTFUL;
use crate::site_flows::{FlowRecords, JoinedFlows, RecordEdges};

/// The bins of all the gauges together, which take four bytes each in the page. One gauge gets no fewer and no more
/// than the second and the third of these.
const PAGE_BINS: usize = 700_000;
const MIN_BINS: usize = 100;
const MAX_BINS: usize = 1000;
/// The shares of the days that lie below each point of the flow duration curve.
const DURATION_SHARES: [f64; 13] = [0.01, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.99];

#[derive(Serialize)]
pub struct PageHydrographs;

edges! {
    pub struct Inputs {
        pub records: RecordEdges,
        pub candidates: Edge<CandidateSites>,
        pub basins: Edge<Basins>,
        pub rain: Option<Edge<BasinSeries>>,
    }
}

impl Stage for PageHydrographs {
    const NAME: &str = "hydrographs";
    const VERSION: u32 = 2;
    const USES_GDAL: bool = false;
    type Inputs = Inputs;
    type Output = Hydrographs;

    fn run(&self, inputs: &Inputs, cx: &Context<'_>) -> Result<()> {
        let table = SiteTable::of_basins(cx, inputs.candidates, inputs.basins)?;
        let records = FlowRecords::load(cx, &inputs.records)?;
        let rain = inputs.rain.map(|edge| LoadedSeries::load(cx, edge)).transpose()?;
        let gauges = (0..table.len()).filter(|&site| !records.series_of(site).is_empty()).count();
        let max_bins = (PAGE_BINS / gauges.max(1)).clamp(MIN_BINS, MAX_BINS);
        let of_site = |site: SiteRow<'_>| {
            let joined = records.join(site.index.get(), site.gauged_area_km2())?;
            Ok(joined.and_then(|joined| shrink(site, &joined, rain.as_ref(), max_bins)))
        };
        let all: Vec<Option<Hydrograph>> = table.par_sites().map(of_site).collect::<Result<_>>()?;
        cx.save(Hydrographs::ALL, &all.into_iter().flatten().collect())
    }
}

/// `None` if the record has no value.
fn shrink(
    site: SiteRow<'_>,
    joined: &JoinedFlows,
    rain: Option<&LoadedSeries>,
    max_bins: usize,
) -> Option<Hydrograph> {
    let record = joined.record();
    let peak = record.values().reduce(f64::max)?.max(0.0);
    let (factor, unit) = joined
        .unit
        .m3s(site.gauged_area_km2())
        .map_or((1.0, joined.unit), |m3s| (m3s, Unit::CUBIC_METRES_PER_SECOND));
    let bin_days = joined.flows.len().div_ceil(max_bins);
    let bins: Vec<u8> = joined
        .flows
        .chunks(bin_days)
        .zip(joined.flags.chunks(bin_days))
        .flat_map(|(flows, flags)| bin(flows, flags, peak))
        .collect();
    let daily = joined.daily_flows();
    let duration = FlowDuration::of(DailyRecord { flows: &daily, ..record });
    let rising = duration.as_ref().map(|duration| duration.percentiles(DURATION_SHARES));
    let share_where =
        |test: fn(f64) -> bool| duration.as_ref().map_or(0.0, |duration| duration.share(test) as f32);
    // A year with any value shows as at least 1 %.
    let coverage: Vec<u8> = record.coverage().map(|(_, share)| (100.0 * share).ceil() as u8).collect();
    let days = record.first_day..record.last_day() + 1;
    Some(Hydrograph {
        site: site.index.get(),
        unit: unit.to_string(),
        first_day: joined.first_day.0,
        days: joined.flows.len(),
        bin_days,
        peak: (peak * factor) as f32,
        bins: STANDARD.encode(bins),
        duration: rising.into_iter().flatten().rev().map(|flow| (flow * factor) as f32).collect(),
        dry_share: share_where(|flow| flow == 0.0),
        negative_share: share_where(|flow| flow < 0.0),
        first_year: joined.first_day.date().year(),
        coverage: STANDARD.encode(coverage),
        rain: rain.and_then(|rain| shrink_rain(&rain.of_site(site.index.get(), &days), bin_days)),
    })
}

/// `None` if no day is known.
fn shrink_rain(depths_mm: &[f64], bin_days: usize) -> Option<Hyetograph> {
    let wettest =
        |depths_mm: &[f64]| depths_mm.iter().copied().filter(|depth| !depth.is_nan()).reduce(f64::max);
    let peak_mm = wettest(depths_mm)?;
    let byte =
        |bin: &[f64]| wettest(bin).map_or(u8::MAX, |depth_mm| (254.0 * depth_mm / peak_mm).round() as u8);
    Some(Hyetograph {
        peak_mm: peak_mm as f32,
        bins: STANDARD.encode(Vec::from_iter(depths_mm.chunks(bin_days).map(byte))),
    })
}

fn bin(flows: &[f64], flags: &[u8], peak: f64) -> [u8; 3] {
    // The root keeps the detail of low flows.
    let byte = |flow: f64| (255.0 * (flow / peak).sqrt()).round() as u8;
    let least = flows.iter().copied().fold(f64::NAN, f64::min);
    let greatest = flows.iter().copied().fold(f64::NAN, f64::max);
    let has_gap = flows.iter().any(|flow| flow.is_nan());
    let has_flag = flags.iter().any(|flag| flag & DOUBTFUL != 0);
    [byte(least), byte(greatest), u8::from(!least.is_nan()) + 2 * u8::from(has_gap) + 4 * u8::from(has_flag)]
}
