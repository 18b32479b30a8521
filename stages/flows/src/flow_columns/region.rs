//! What the annual flows of all the gauges together say of each.

use sitesel_model::flow_measures::{FlowMeasures, StepAgainstNeighbours};
use sitesel_model::site_table::{SiteRow, SiteTable};
use sitesel_regional::{AnnualFlows, Place, relative_steps};
use sitesel_signatures::{false_discovery_rates, trend};

/// The mean flow of each complete water year. `None` if they are too few to be tested.
pub type AnnualMeans = Option<Vec<(i16, f64)>>;

/// `annual_means` and `rows` have an entry for each site.
pub fn add_measures(table: &SiteTable, annual_means: &[AnnualMeans], rows: &mut [FlowMeasures]) {
    let means_of = |site: SiteRow<'_>| annual_means[site.index.get()].as_ref();
    let tested: Vec<SiteRow<'_>> =
        table.by_id().into_iter().filter(|&site| means_of(site).is_some()).collect();

    let p_values: Vec<f64> = tested.iter().filter_map(|&site| Some(trend(means_of(site)?)?.p)).collect();
    for (site, rate) in tested.iter().zip(false_discovery_rates(&p_values)) {
        rows[site.index.get()].trend_q = Some(rate);
    }

    let placed = |&site: &SiteRow<'_>| {
        let outlet = site.outlet_in_degrees()?;
        Some((
            site.index,
            AnnualFlows { place: Place::in_degrees(outlet.x, outlet.y), means: means_of(site)?.clone() },
        ))
    };
    let (sites, gauges): (Vec<_>, Vec<AnnualFlows>) = tested.iter().filter_map(placed).unzip();
    for (site, step) in sites.into_iter().zip(relative_steps(&gauges)) {
        rows[site.get()].relative_step = step.map(|step| StepAgainstNeighbours {
            year: step.year as u32,
            p: step.p,
            percent: step.percent(),
            fails: step.fails,
        });
    }
}
