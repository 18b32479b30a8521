//! Is there a piezometer in the basin, or near its outlet?

use serde::Serialize;
use sitesel_base::Result;
use sitesel_base::text::{count, figure};
use sitesel_config::SiteSelection;
use sitesel_model::check::{CriterionId, Family};
use sitesel_model::evidence::evidence_ref;
use sitesel_model::measure::Measure;
use sitesel_model::overlay::Overlay;
use sitesel_model::site::Xy;
use sitesel_model::site_table::SiteRow;
use sitesel_spatial::metric::Metric;

use super::criterion::{Criterion, CriterionInfo, CriterionInputs, Finding, SiteTest, Wording};
use super::policy::{ModeKeys, Policy};

#[derive(Serialize)]
pub struct Piezometer {
    #[serde(rename = "piezometer_max_distance_km")]
    max_km: Option<f64>,
    layers: Vec<String>,
}

#[derive(PartialEq, Serialize)]
pub struct PiezometerDetails {
    piezometer_count: Option<f64>,
    nearest_piezometer_distance_km: Option<f64>,
    piezometer_inside_basin: Option<bool>,
    piezometer_max_distance_km: Option<f64>,
    piezometer_id: Option<String>,
    evidence_ref: Option<String>,
}

/// The piezometers of one site.
#[derive(Default)]
pub struct SitePiezometers {
    count: Option<f64>,
    any_inside: Option<bool>,
    /// The distance from the outlet to the nearest one.
    distance_km: Option<f64>,
    nearest_id: Option<String>,
    nearest_source: Option<String>,
}

impl SitePiezometers {
    pub fn any(&self) -> bool {
        self.count > Some(0.0) || self.distance_km.is_some() || self.any_inside == Some(true)
    }
}

/// The layers of piezometers, ready to be searched.
pub struct PiezometerSearch<'a> {
    /// Each layer's name, its features, and their number in the basin of each subbasin.
    layers: Vec<(&'a str, Overlay<'a>, Vec<usize>)>,
    max_km: Option<f64>,
    metric: &'a Metric,
}

impl PiezometerSearch<'_> {
    /// Counts the piezometers of the layers. If there are none, the site's own row is used.
    pub fn at(&self, site: SiteRow<'_>) -> SitePiezometers {
        let subbasin = site.basin().subbasin();
        let outlet = site.outlet();
        let mut piezometers = SitePiezometers::default();
        let mut inside = 0;
        let mut outside = 0;
        for (name, layer, counts) in &self.layers {
            let near = layer.near(outlet, self.max_km);
            inside += subbasin.map_or(0, |subbasin| counts[subbasin as usize]);
            outside += near.iter().filter(|&&feature| !layer.holds(subbasin, feature)).count();
            let counted = near.into_iter().chain(layer.nearest_inside(subbasin, outlet));
            if let Some((feature, distance_km)) = layer.nearest(counted, outlet)
                && piezometers.distance_km.is_none_or(|min_km| distance_km < min_km)
            {
                piezometers.distance_km = Some(distance_km);
                piezometers.nearest_id = Some(layer.features[feature].id.clone());
                piezometers.nearest_source = Some((*name).to_owned());
            }
        }
        if piezometers.distance_km.is_none() {
            return self.in_own_row(site);
        }
        SitePiezometers {
            count: Some((inside + outside) as f64),
            any_inside: Some(inside > 0),
            ..piezometers
        }
    }

    fn in_own_row(&self, site: SiteRow<'_>) -> SitePiezometers {
        let basin = site.basin();
        let facts = site.facts();
        let of_row = facts.piezometer();
        let was_searched = !self.layers.is_empty() && (basin.subbasin().is_some() || self.max_km.is_some());
        let measure_km =
            |position: Xy| self.metric.distance_m(position.coord(), basin.outlet().coord()) / 1000.0;
        SitePiezometers {
            count: facts.piezometer_count().or(was_searched.then_some(0.0)),
            any_inside: of_row.inside(),
            distance_km: of_row.distance_km().or(of_row.position().map(measure_km)),
            nearest_id: of_row.id().map(str::to_owned),
            nearest_source: of_row.source().map(str::to_owned),
        }
    }
}

impl Piezometer {
    pub fn of(campaign: &SiteSelection) -> Self {
        let keys = &campaign.criteria.observations;
        Self {
            max_km: keys.piezometer_max_distance_km,
            layers: keys.piezometer_layers.iter().map(|layer| layer.name.clone()).collect(),
        }
    }

    pub fn search<'a>(&'a self, inputs: &'a CriterionInputs<'a>) -> Result<PiezometerSearch<'a>> {
        let mut layers = Vec::new();
        for name in &self.layers {
            let layer = inputs.overlay_with_shapes(name)?;
            let counts = layer.counts(|_| true);
            layers.push((name.as_str(), layer, counts));
        }
        Ok(PiezometerSearch { layers, max_km: self.max_km, metric: &inputs.crs.metric })
    }

    fn summary(&self, piezometers: &SitePiezometers) -> String {
        if !piezometers.any() {
            return match (piezometers.count, self.max_km) {
                (None, _) => "no data on piezometers".to_owned(),
                (Some(_), None) => "no piezometer in the basin".to_owned(),
                (Some(_), Some(max_km)) => format!("no piezometer in the basin or within {max_km} km"),
            };
        }
        let how_many = match piezometers.count {
            Some(number) if number > 0.0 => count(number as usize, "piezometer"),
            _ => "a piezometer".to_owned(),
        };
        match piezometers.distance_km {
            Some(distance_km) => {
                format!("{how_many}, the nearest {} km from the outlet", figure(distance_km))
            }
            None => how_many,
        }
    }

    fn failure(&self, piezometers: &SitePiezometers, summary: &str) -> Option<String> {
        if !piezometers.any() {
            return Some(summary.to_owned());
        }
        let max_km = self.max_km?;
        let is_near = piezometers.any_inside == Some(true)
            || piezometers.distance_km.is_some_and(|found_km| found_km <= max_km);
        (!is_near).then(|| format!("{summary}; none is known in the basin or within {max_km} km"))
    }

    fn score(&self, piezometers: &SitePiezometers) -> Option<f64> {
        if piezometers.any_inside == Some(true) {
            return Some(1.0);
        }
        match piezometers.distance_km.zip(self.max_km) {
            Some((distance_km, max_km)) => Some((1.0 - distance_km / max_km).max(0.0)),
            None => piezometers.count.map(|number| number.min(1.0)),
        }
    }
}

impl Criterion for Piezometer {
    const INFO: CriterionInfo = CriterionInfo {
        id: CriterionId::new("piezometer"),
        family: Family::Observations,
        key: "observations.piezometer",
        mode_key: Some("observations.piezometer_mode"),
        label: "no piezometer",
        remedy: "relax `criteria.observations.piezometer_mode`",
    };

    type Details = PiezometerDetails;

    fn new(campaign: &SiteSelection) -> Option<(Policy, Self)> {
        let keys = &campaign.criteria.observations;
        let mode_keys = ModeKeys { mode: keys.piezometer_mode, weight: keys.piezometer_weight };
        Some((Policy::of_observation(campaign, &Self::INFO.id, mode_keys)?, Self::of(campaign)))
    }

    fn wording(&self) -> Wording {
        let near = self.max_km.map(|km| format!(" or within {km} km of the outlet")).unwrap_or_default();
        let score = format!("a piezometer in the basin{near}");
        Wording {
            requirement: Some(format!("have {score}")),
            veto: None,
            score,
            classes: "sites with and without a piezometer".into(),
        }
    }

    fn prepare<'a>(&'a self, inputs: &'a CriterionInputs<'a>) -> Result<impl SiteTest<Self::Details> + 'a> {
        let search = self.search(inputs)?;
        let threshold =
            Measure::from(self.max_km.map(|max_km| format!("in the basin or within {max_km} km")));
        Ok(move |site: SiteRow<'_>| {
            let piezometers = search.at(site);
            let summary = self.summary(&piezometers);
            let failure = self.failure(&piezometers, &summary);
            let reference =
                piezometers.nearest_id.as_ref().map(|id| evidence_ref(&["piezometer", site.id(), id]));
            let finding = Finding {
                known: piezometers.any(),
                summary: summary.into(),
                score: self.score(&piezometers),
                class: if failure.is_none() { "piezometer" } else { "no piezometer" }.into(),
                failure,
                value: piezometers.count.or(piezometers.distance_km).into(),
                threshold: threshold.clone(),
                source: piezometers.nearest_source.map(Into::into),
                evidence_ref: reference.clone(),
                ..Finding::default()
            };
            let details = PiezometerDetails {
                piezometer_count: piezometers.count,
                nearest_piezometer_distance_km: piezometers.distance_km,
                piezometer_inside_basin: piezometers.any_inside,
                piezometer_max_distance_km: self.max_km,
                piezometer_id: piezometers.nearest_id,
                evidence_ref: reference,
            };
            (finding, details)
        })
    }
}
