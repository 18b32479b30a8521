//! The flow record of each site: which series are its own, and those series joined into one.

use std::collections::HashMap;
use std::ops::{Range, RangeInclusive};
use std::sync::OnceLock;

use arrow::array::AsArray;
use arrow::array::RecordBatch;
use arrow::datatypes::{Date32Type, Float64Type, UInt8Type};
use serde::{Deserialize, Serialize};
use sitesel_base::Result;
use sitesel_base::units::Unit;
use sitesel_model::contract::part::{Json, Part};
use sitesel_model::contract::{ByLayer, Context, Edge, edges};
use sitesel_model::record_lengths::Records;
use sitesel_signatures::{DailyRecord, Day};

use crate::reader::steps::{AGREEMENT, COARSE};
use crate::series_tables::SeriesTables;

/// Which series each site has.
pub const MATCHES: Part<Records, Json<Matches>> = Part::new("matches");

edges! {
    /// The edges from which flows are loaded.
    pub struct RecordEdges {
        pub series: ByLayer<SeriesTables>,
        pub records: Edge<Records>,
    }
}

#[derive(Serialize, Deserialize)]
pub struct Matches {
    /// The days that count, if the campaign sets them.
    pub period: Option<RangeInclusive<Day>>,
    /// For each site, its series. Where they overlap, the first wins.
    pub sites: Vec<Vec<MatchedSeries>>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct MatchedSeries {
    /// Its source among [`RecordEdges::series`], and its place there.
    pub source: String,
    pub table: usize,
    pub rows: Range<usize>,
    pub extent: Option<[i32; 2]>,
    pub unit: Unit,
    pub is_fallback: bool,
    /// Its file and its column, for messages.
    pub name: String,
}

/// One flow for each day of a site's window.
pub struct JoinedFlows {
    pub first_day: Day,
    /// NaN for a day without one.
    pub flows: Vec<f64>,
    pub flags: Vec<u8>,
    pub unit: Unit,
    pub conflict: Option<Conflict>,
}

/// The days on which a series disagrees with one that came before it.
pub struct Conflict {
    /// The index of the first such series.
    pub series: usize,
    pub first_day: Day,
    pub days: usize,
}

impl JoinedFlows {
    pub fn record(&self) -> DailyRecord<'_> {
        DailyRecord { first_day: self.first_day, flows: &self.flows }
    }

    /// The flows without those that stand for a month or a year.
    pub fn daily_flows(&self) -> Vec<f64> {
        let daily = |(&flow, flag): (&f64, &u8)| if flag & COARSE == 0 { flow } else { f64::NAN };
        self.flows.iter().zip(&self.flags).map(daily).collect()
    }

    /// The flows that stand for one day, in mm/day, on any days. `None` if that takes an area and there is none.
    pub fn depths_mm(&self, days: &Range<Day>, area_km2: Option<f64>) -> Option<Vec<f64>> {
        let factor = self.unit.mm_per_day(area_km2)?;
        let daily = self.daily_flows();
        let flow =
            |day: i32| usize::try_from(day - self.first_day.0).ok().and_then(|offset| daily.get(offset));
        Some((days.start.0..days.end.0).map(|day| flow(day).map_or(f64::NAN, |flow| factor * flow)).collect())
    }

    /// A day keeps its first value, unless that is monthly or yearly and the new one is daily. Returns whether the
    /// two values are alike in kind and yet disagree.
    fn put(&mut self, index: usize, flow: f64, flag: u8) -> bool {
        let held = self.flows[index];
        if held.is_nan() || self.flags[index] & COARSE > flag & COARSE {
            self.flows[index] = flow;
            self.flags[index] = flag;
            return false;
        }
        self.flags[index] & COARSE == flag & COARSE && (flow - held).abs() > AGREEMENT * held.abs()
    }
}

/// Loads the flows of one site at a time, so that the memory does not grow with the number of sites.
pub struct FlowRecords<'a> {
    pub cx: &'a Context<'a>,
    pub series: &'a ByLayer<SeriesTables>,
    pub matches: Matches,
    /// The tables that several sites read. Opening one takes as long as it has series, so each is opened once.
    shared_tables: HashMap<(String, usize), OnceLock<RecordBatch>>,
}

impl<'a> FlowRecords<'a> {
    pub fn load(cx: &'a Context<'a>, edges: &'a RecordEdges) -> Result<Self> {
        Ok(Self::new(cx, &edges.series, cx.load(edges.records, MATCHES)?))
    }

    pub fn new(cx: &'a Context<'a>, series: &'a ByLayer<SeriesTables>, matches: Matches) -> Self {
        let after_others = matches.sites.iter().flatten().filter(|series| series.rows.start > 0);
        let shared_tables =
            after_others.map(|series| ((series.source.clone(), series.table), OnceLock::new())).collect();
        Self { cx, series, matches, shared_tables }
    }

    fn table_of(&self, series: &MatchedSeries) -> Result<RecordBatch> {
        let shared = self.shared_tables.get(&(series.source.clone(), series.table));
        if let Some(table) = shared.and_then(OnceLock::get) {
            return Ok(table.clone());
        }
        let table = self.cx.load(self.series[&series.source], SeriesTables::table(series.table))?;
        Ok(shared.map_or(&table, |shared| shared.get_or_init(|| table.clone())).clone())
    }

    /// A site that an override adds has no series.
    pub fn series_of(&self, site: usize) -> &[MatchedSeries] {
        self.matches.sites.get(site).map_or(&[], Vec::as_slice)
    }

    /// `None` if the site has no series, or they have no day. Series of several units are joined in m³/s, and
    /// those in mm/d are then left out if there is no area.
    pub fn join(&self, site: usize, area_km2: Option<f64>) -> Result<Option<JoinedFlows>> {
        let all = self.series_of(site);
        let days = || all.iter().filter_map(|series| series.extent).flatten();
        let extent = days().min().zip(days().max()).map(<[i32; 2]>::from);
        let period = self.matches.period.as_ref().map(|period| [period.start().0, period.end().0]);
        let (Some([first, last]), [_, ..]) = (period.or(extent), all) else { return Ok(None) };
        let has_one_unit = all.iter().all(|series| series.unit == all[0].unit);
        let length = (last - first + 1) as usize;
        let mut joined = JoinedFlows {
            first_day: Day(first),
            flows: vec![f64::NAN; length],
            flags: vec![0; length],
            unit: if has_one_unit { all[0].unit } else { Unit::CUBIC_METRES_PER_SECOND },
            conflict: None,
        };
        for (index, series) in all.iter().enumerate() {
            let Some(factor) = (if has_one_unit { Some(1.0) } else { series.unit.m3s(area_km2) }) else {
                continue;
            };
            let table = self.table_of(series)?;
            let days = &table["day"].as_primitive::<Date32Type>().values()[series.rows.clone()];
            let flows = &table["flow"].as_primitive::<Float64Type>().values()[series.rows.clone()];
            let flags = &table["flag"].as_primitive::<UInt8Type>().values()[series.rows.clone()];
            let is_comparable = !series.is_fallback && series.unit.is_depth() == all[0].unit.is_depth();
            for row in days.partition_point(|&day| day < first)..days.partition_point(|&day| day <= last) {
                if joined.put((days[row] - first) as usize, factor * flows[row], flags[row]) && is_comparable
                {
                    joined
                        .conflict
                        .get_or_insert(Conflict { series: index, first_day: Day(days[row]), days: 0 })
                        .days += 1;
                }
            }
        }
        Ok(Some(joined))
    }
}
