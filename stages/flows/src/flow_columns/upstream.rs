//! The flow of the nearest gauges upstream, against a gauge's own.

use sitesel_base::Result;
use sitesel_model::nesting::NestingTree;
use sitesel_model::site_table::{SiteRow, SiteTable};

use crate::site_flows::{FlowRecords, JoinedFlows};

/// For each site, the gauges with series that drain to it without passing another.
pub fn nearest_gauges<'a>(
    table: &'a SiteTable,
    tree: &NestingTree,
    records: &FlowRecords<'_>,
) -> Vec<Vec<SiteRow<'a>>> {
    let days = |site: SiteRow<'_>| {
        records.series_of(site.index.get()).iter().map(|series| series.rows.len()).sum::<usize>()
    };
    // Of several gauges on one cell, the one with the longest record stands for them all.
    let mut gauge_at: Vec<Option<SiteRow<'a>>> = vec![None; tree.node_count()];
    for site in table.sites().filter(|&site| days(site) > 0) {
        let Some(node) = site.basin().subbasin() else { continue };
        let gauge = &mut gauge_at[node as usize];
        *gauge = gauge.filter(|&other| days(other) >= days(site)).or(Some(site));
    }
    let mut above: Vec<Vec<SiteRow<'a>>> = vec![Vec::new(); tree.node_count()];
    for (node, downstream) in tree.downhill() {
        if let Some(downstream) = downstream {
            let passed_on =
                gauge_at[node].map_or_else(|| std::mem::take(&mut above[node]), |gauge| vec![gauge]);
            above[downstream].extend(passed_on);
        }
    }
    table
        .sites()
        .map(|site| site.basin().subbasin().map_or_else(Vec::new, |node| above[node as usize].clone()))
        .collect()
}

/// The sum of some gauges on each day of a record. It is NaN on a day that one of them lacks.
pub fn summed_m3s(
    downstream: &JoinedFlows,
    upstream: &[SiteRow<'_>],
    records: &FlowRecords<'_>,
) -> Result<Option<Vec<f64>>> {
    if upstream.is_empty() {
        return Ok(None);
    }
    let mut sums_m3s = vec![0.0; downstream.flows.len()];
    for gauge in upstream {
        let Some(other) = records.join(gauge.index.get(), gauge.gauged_area_km2())? else { return Ok(None) };
        let Some(other_m3s) = other.unit.m3s(gauge.gauged_area_km2()) else { return Ok(None) };
        for (offset, sum_m3s) in (downstream.first_day - other.first_day..).zip(&mut sums_m3s) {
            let flow = usize::try_from(offset).ok().and_then(|index| other.flows.get(index));
            *sum_m3s += flow.unwrap_or(&f64::NAN) * other_m3s;
        }
    }
    Ok(Some(sums_m3s))
}
