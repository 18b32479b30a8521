//! The stage that finds each site's donors, and estimates columns from them.

mod inputs;

use arrow::array::RecordBatch;
use rayon::prelude::*;
use serde::Serialize;
use sitesel_base::text::{count, listed};
use sitesel_base::{Error, Result};
use sitesel_config::DonorKeys;
use sitesel_model::attributes::numbers;
use sitesel_model::contract::{Context, Stage};
use sitesel_model::donors::{DonorLink, DonorReport, DonorSkill, Donors};
use sitesel_model::expression_columns::ExpressionColumns;
use sitesel_model::index::SiteIndex;
use sitesel_model::site_table::SiteTable;
use sitesel_regional::{Donor, DonorModel, DonorRules, Estimate, MIN_GAUGES_TO_LEARN, cross_validate};

use crate::computed_columns::ColumnInputs;
use inputs::Region;

/// The name of the distance on the ground among the weights.
const DISTANCE: &str = "distance";
/// Two gauges are copies of one another if they are closer than this in both senses.
const COPY_UNLIKENESS: f64 = 1e-3;
const COPY_KM: f64 = 1.0;

#[derive(Serialize)]
pub struct DonorEstimates {
    pub donors: DonorKeys,
}

/// The donors of one site, and its estimates.
type OfSite = (Vec<Donor>, Vec<Estimate>);

impl Stage for DonorEstimates {
    const NAME: &str = "donors";
    const VERSION: u32 = 1;
    type Inputs = ColumnInputs;
    type Output = Donors;

    fn run(&self, inputs: &ColumnInputs, cx: &Context<'_>) -> Result<()> {
        let keys = &self.donors;
        let table =
            SiteTable::of_basins(cx, inputs.candidates, inputs.basins)?.with_measures(cx, inputs.columns)?;
        let readable = ExpressionColumns::load(cx, &table, inputs.columns.user)?;
        let region = Region::read(cx, keys, &table, &readable, &table.nesting(cx, inputs.basins)?)?;
        let rules = DonorRules { count: keys.count as usize, allow_nested: keys.allow_nested };

        let mut report = DonorReport::default();
        let mut of_sites = vec![OfSite::default(); table.len()];
        if !region.gauges.is_empty() {
            let model = DonorModel::learn(&Vec::from_iter(&region.gauges), rules);
            of_sites.par_iter_mut().zip(&region.basins).zip(&region.gauge_of_site).for_each(
                |((of_site, basin), &own_gauge)| {
                    *of_site =
                        basin.as_ref().map(|basin| model.estimate(basin, own_gauge)).unwrap_or_default();
                },
            );
            report = self.report(&region, &model, rules);
        }
        let links = links(&region, &of_sites);
        self.advise(cx, &report, &region, &of_sites, &table);

        let mut columns = Vec::new();
        for (signature, name) in keys.estimate.iter().enumerate() {
            let column = |value: fn(&Estimate) -> Option<f64>| {
                numbers(of_sites.iter().map(|(_, estimates)| value(estimates.get(signature)?)))
            };
            let values = [
                column(|estimate| Some(estimate.value)),
                column(|estimate| Some(estimate.interval?[0])),
                column(|estimate| Some(estimate.interval?[1])),
            ];
            columns.extend(DonorKeys::columns_of(name).into_iter().zip(values));
        }
        if !columns.is_empty() {
            cx.save(Donors::ESTIMATES, &RecordBatch::try_from_iter(columns).map_err(Error::internal)?)?;
        }
        cx.save(Donors::LINKS, &links)?;
        cx.save(Donors::REPORT, &report)
    }
}

impl DonorEstimates {
    fn report(&self, region: &Region, model: &DonorModel, rules: DonorRules) -> DonorReport {
        let estimated = &self.donors.estimate;
        let mut report = DonorReport::default();
        report.gauges = region.gauges.len();
        report.is_learned = report.gauges >= MIN_GAUGES_TO_LEARN && !estimated.is_empty();
        let names = region
            .predictor_names
            .iter()
            .map(|name| if name == DISTANCE { format!("({name})") } else { name.clone() });
        report.weights = names.chain([DISTANCE.to_owned()]).zip(model.weights().iter().copied()).collect();
        if !estimated.is_empty() {
            for (name, skill) in estimated.iter().zip(cross_validate(&Vec::from_iter(&region.gauges), rules))
            {
                report.skill.extend(
                    skill.map(|skill| {
                        (name.clone(), DonorSkill { r2: skill.r2, r2_nearest: skill.r2_nearest })
                    }),
                );
            }
        }
        report
    }

    /// Tells what makes the estimates worse than they look.
    fn advise(
        &self,
        cx: &Context<'_>,
        report: &DonorReport,
        region: &Region,
        of_sites: &[OfSite],
        table: &SiteTable,
    ) {
        let estimated = &self.donors.estimate;
        if report.gauges == 0 {
            return cx.notice("no site can serve as a donor, so nothing is estimated: a gauge needs a basin and every column of `donors.estimate`, and must meet `donors.only`");
        }
        if !report.is_learned && !estimated.is_empty() {
            cx.notice(format!(
                "only {} can serve, and it takes {MIN_GAUGES_TO_LEARN} to learn weights: donors go mostly by distance, and their skill and intervals are rough",
                count(report.gauges, "gauge")
            ));
        }
        let columns_where = |test: fn(&DonorSkill) -> bool| {
            let names =
                Vec::from_iter(report.skill.iter().filter(|(_, skill)| test(skill)).map(|(name, _)| name));
            (!names.is_empty()).then(|| listed(&names, "and"))
        };
        if let Some(names) = columns_where(|skill| skill.r2_nearest > skill.r2.max(0.0)) {
            cx.notice(format!("the five nearest gauges estimate {names} better than the donors do; try other expressions in `donors.over`"));
        }
        if let Some(names) = columns_where(|skill| skill.r2 <= 0.0) {
            cx.notice(format!("the donors estimate {names} no better than the mean of all the gauges does, so do not select by it"));
        }

        let copy_of = |(gauge, &site): (usize, &SiteIndex)| {
            let donor = of_sites[site.get()].0.first().filter(|donor| donor.unlikeness < COPY_UNLIKENESS)?;
            let distance_km =
                region.gauges[gauge].basin.place.distance_km(region.gauges[donor.gauge].basin.place);
            (distance_km < COPY_KM)
                .then(|| [site, region.site_of_gauge[donor.gauge]].map(|site| table.site(site).id()))
        };
        let copies: Vec<[&str; 2]> = region.site_of_gauge.iter().enumerate().filter_map(copy_of).collect();
        if let Some([one, other]) = copies.first() {
            cx.notice(format!(
                "{} seem to be copies of one another, such as {one} and {other}, which flatters the skill; leave some out with `donors.only`",
                count(copies.len(), "gauge")
            ));
        }
    }
}

fn links(region: &Region, of_sites: &[OfSite]) -> Vec<DonorLink> {
    let mut links = Vec::new();
    for (site, (basin, (donors, _))) in region.basins.iter().zip(of_sites).enumerate() {
        let Some(basin) = basin else { continue };
        links.extend(donors.iter().map(|donor| DonorLink {
            site: site as u32,
            donor: region.site_of_gauge[donor.gauge].get() as u32,
            weight: donor.weight as f32,
            distance_km: basin.place.distance_km(region.gauges[donor.gauge].basin.place) as f32,
        }));
    }
    links
}
