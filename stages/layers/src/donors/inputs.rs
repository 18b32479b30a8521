//! The sites of a campaign as basins and gauges, for the donors.

use sitesel_base::text::count;
use sitesel_base::{Error, Result};
use sitesel_config::DonorKeys;
use sitesel_expression::{Evaluated, Kind};
use sitesel_model::contract::Context;
use sitesel_model::expression_columns::ExpressionColumns;
use sitesel_model::index::SiteIndex;
use sitesel_model::nesting::NestingTree;
use sitesel_model::site_table::{SiteRow, SiteTable};
use sitesel_regional::{Basin, Gauge, Place};

pub struct Region {
    /// For each site. One that has failed has none.
    pub basins: Vec<Option<Basin>>,
    /// In the order of their ids.
    pub gauges: Vec<Gauge>,
    pub site_of_gauge: Vec<SiteIndex>,
    pub gauge_of_site: Vec<Option<usize>>,
    /// The expressions of `donors.over` that tell gauges apart.
    pub predictor_names: Vec<String>,
}

impl Region {
    pub fn read(
        cx: &Context<'_>,
        keys: &DonorKeys,
        table: &SiteTable,
        readable: &ExpressionColumns<'_>,
        tree: &NestingTree,
    ) -> Result<Self> {
        if table.sites().any(SiteRow::has_basin)
            && table.sites().all(|site| site.outlet_in_degrees().is_none())
        {
            return Err(Error::input(
                "donors need places on the Earth, and the campaign's CRS is a local one",
                "give the sites and the DEM a map CRS",
            ));
        }
        let numbers_of = |setting: &str, texts: &[String]| -> Result<Vec<Evaluated>> {
            texts.iter().map(|text| readable.evaluate(setting, text, &[Kind::Number])).collect()
        };
        let signatures = numbers_of("donors.estimate", &keys.estimate)?;
        let signatures_of = |site: SiteRow<'_>| {
            signatures.iter().map(|values| values.number(site.index.get())).collect::<Option<Vec<f64>>>()
        };
        let only = keys
            .only
            .as_ref()
            .map(|text| readable.evaluate("donors.only", text, &[Kind::Condition]))
            .transpose()?;
        // With nothing to estimate and no condition, the gauges are those that the campaign knows as such, or else all.
        let is_known_gauge =
            |site: SiteRow<'_>| site.has_flow_values() || site.facts().station().id().is_some();
        let needs_known_gauge = signatures.is_empty() && only.is_none() && table.sites().any(is_known_gauge);
        let serves = |&site: &SiteRow<'_>| {
            site.has_basin()
                && site.outlet_in_degrees().is_some()
                && signatures_of(site).is_some()
                && only.as_ref().is_none_or(|only| only.condition(site.index.get()) == Some(true))
                && (!needs_known_gauge || is_known_gauge(site))
        };
        let mut serving: Vec<SiteRow<'_>> = table.sites().filter(serves).collect();
        serving.sort_by_key(|site| site.id());

        let mut predictors: Vec<(&String, Evaluated)> =
            keys.over.iter().zip(numbers_of("donors.over", &keys.over)?).collect();
        predictors.retain(|(text, values)| is_of_use(cx, text, values, table, &serving));
        if !keys.allow_nested && table.sites().all(|site| site.basin().terrain().is_none()) {
            cx.notice(
                "`donors.allow_nested` has no effect, as only basins with a shape are known to be nested",
            );
        }
        let basin_of = |site: SiteRow<'_>| {
            let outlet = site.outlet_in_degrees()?;
            site.has_basin().then(|| Basin {
                place: Place::in_degrees(outlet.x, outlet.y),
                predictors: predictors
                    .iter()
                    .map(|(_, values)| values.number(site.index.get()).unwrap_or(f64::NAN))
                    .collect(),
                nesting: site.basin().subbasin().map(|subbasin| tree.span(subbasin as usize).clone()),
            })
        };
        let basins: Vec<Option<Basin>> = table.sites().map(basin_of).collect();
        let gauge_of = |&site: &SiteRow<'_>| {
            Some(Gauge { basin: basins[site.index].clone()?, signatures: signatures_of(site)? })
        };
        let mut gauge_of_site = vec![None; table.len()];
        for (gauge, site) in serving.iter().enumerate() {
            gauge_of_site[site.index] = Some(gauge);
        }
        Ok(Self {
            gauges: serving.iter().filter_map(gauge_of).collect(),
            site_of_gauge: serving.iter().map(|site| site.index).collect(),
            gauge_of_site,
            predictor_names: predictors.iter().map(|(text, _)| (*text).clone()).collect(),
            basins,
        })
    }
}

/// Whether a predictor differs between the gauges. What it lacks is told.
fn is_of_use(
    cx: &Context<'_>,
    text: &str,
    values: &Evaluated,
    table: &SiteTable,
    gauges: &[SiteRow<'_>],
) -> bool {
    let mut known = gauges.iter().filter_map(|site| values.number(site.index.get()));
    let first = known.next();
    if !known.any(|value| Some(value) != first) {
        if !gauges.is_empty() {
            let fault = if first.is_some() {
                "does not differ between the gauges"
            } else {
                "is unknown at every gauge"
            };
            cx.notice(format!("{text} in `donors.over` {fault}, so it is left out"));
        }
        return false;
    }
    let lacking: Vec<&str> = table
        .sites()
        .filter(|site| site.has_basin() && values.number(site.index.get()).is_none())
        .map(SiteRow::id)
        .collect();
    if let Some(first) = lacking.first() {
        cx.notice(format!(
            "{text} in `donors.over` is unknown at {}, such as {first}; the mean of the gauges stands for it",
            count(lacking.len(), "site")
        ));
    }
    true
}
