//! Is there a piezometer in the basin, or near its outlet?

use serde::{Deserialize, Serialize};

use super::criterion::{About, Criterion, Finding, SiteTest, Subject, Surroundings};
use super::policy::{OwnKeys, Policy};
use crate::Result;
use crate::config::SiteSelection;
use crate::model::check::{CriterionId, Family, Measure};
use crate::model::evidence::evidence_ref;
use crate::model::overlay::Overlay;
use crate::model::site::Xy;
use crate::spatial::metric::Metric;
use crate::text::{count, figure};

#[derive(Serialize)]
pub struct Piezometer {
    #[serde(rename = "piezometer_max_distance_km")]
    most_km: Option<f64>,
    layers: Vec<String>,
}

#[derive(Serialize, Deserialize)]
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
pub struct Tally {
    count: Option<f64>,
    any_inside: Option<bool>,
    /// The distance from the outlet to the nearest one.
    distance_km: Option<f64>,
    nearest_id: Option<String>,
    nearest_source: Option<String>,
}

impl Tally {
    pub fn any(&self) -> bool {
        self.count > Some(0.0) || self.distance_km.is_some() || self.any_inside == Some(true)
    }
}

/// The layers of piezometers, ready to be searched.
pub struct PiezometerSearch<'a> {
    /// Each layer's name, its features, and their number in the basin of each piece.
    layers: Vec<(&'a str, Overlay<'a>, Vec<usize>)>,
    most_km: Option<f64>,
    metric: &'a Metric,
}

impl PiezometerSearch<'_> {
    /// Counts the piezometers of the layers. If there are none, the site's own row is used.
    pub fn at(&self, subject: Subject<'_>) -> Tally {
        let piece = subject.basin.piece;
        let outlet = subject.basin.outlet.coord();
        let mut tally = Tally::default();
        let mut inside = 0;
        let mut outside = 0;
        for (name, layer, counts) in &self.layers {
            let near = layer.near(outlet, self.most_km);
            inside += piece.map_or(0, |piece| counts[piece as usize]);
            outside += near.iter().filter(|&&feature| !layer.holds(piece, feature)).count();
            let counted = near.into_iter().chain(layer.nearest_inside(piece, outlet));
            if let Some((feature, distance_km)) = layer.nearest(counted, outlet)
                && tally.distance_km.is_none_or(|least_km| distance_km < least_km)
            {
                tally.distance_km = Some(distance_km);
                tally.nearest_id = Some(layer.features[feature].id.clone());
                tally.nearest_source = Some((*name).to_owned());
            }
        }
        if tally.distance_km.is_none() {
            return self.in_own_row(subject);
        }
        Tally { count: Some((inside + outside) as f64), any_inside: Some(inside > 0), ..tally }
    }

    fn in_own_row(&self, Subject { facts, basin, .. }: Subject<'_>) -> Tally {
        let own = &facts.piezometer;
        let was_searched = !self.layers.is_empty() && (basin.piece.is_some() || self.most_km.is_some());
        let measure_km =
            |position: Xy| self.metric.distance_m(position.coord(), basin.outlet.coord()) / 1000.0;
        Tally {
            count: facts.piezometer_count.or(was_searched.then_some(0.0)),
            any_inside: own.inside,
            distance_km: own.distance_km.or(own.position.map(measure_km)),
            nearest_id: own.id.clone(),
            nearest_source: own.source.clone(),
        }
    }
}

impl Piezometer {
    pub fn of(campaign: &SiteSelection) -> Self {
        let keys = &campaign.criteria.observations;
        Self {
            most_km: keys.piezometer_max_distance_km,
            layers: keys.piezometer_layers.iter().map(|layer| layer.name.clone()).collect(),
        }
    }

    pub fn search<'a>(&'a self, surroundings: &'a Surroundings<'a>) -> Result<PiezometerSearch<'a>> {
        let mut layers = Vec::new();
        for name in &self.layers {
            let layer = surroundings.overlay_with_shapes(name)?;
            let counts = layer.counts(|_| true);
            layers.push((name.as_str(), layer, counts));
        }
        Ok(PiezometerSearch { layers, most_km: self.most_km, metric: &surroundings.crs.metric })
    }

    fn summary(&self, tally: &Tally) -> String {
        if !tally.any() {
            return match (tally.count, self.most_km) {
                (None, _) => "no data on piezometers".to_owned(),
                (Some(_), None) => "no piezometer in the basin".to_owned(),
                (Some(_), Some(most_km)) => format!("no piezometer in the basin or within {most_km} km"),
            };
        }
        let how_many = match tally.count {
            Some(number) if number > 0.0 => count(number as usize, "piezometer"),
            _ => "a piezometer".to_owned(),
        };
        match tally.distance_km {
            Some(distance_km) => {
                format!("{how_many}, the nearest {} km from the outlet", figure(distance_km))
            }
            None => how_many,
        }
    }

    fn failure(&self, tally: &Tally, summary: &str) -> Option<String> {
        if !tally.any() {
            return Some(summary.to_owned());
        }
        let most_km = self.most_km?;
        let is_near =
            tally.any_inside == Some(true) || tally.distance_km.is_some_and(|found_km| found_km <= most_km);
        (!is_near).then(|| format!("{summary}; none is known in the basin or within {most_km} km"))
    }

    fn score(&self, tally: &Tally) -> Option<f64> {
        if tally.any_inside == Some(true) {
            return Some(1.0);
        }
        match tally.distance_km.zip(self.most_km) {
            Some((distance_km, most_km)) => Some((1.0 - distance_km / most_km).max(0.0)),
            None => tally.count.map(|number| number.min(1.0)),
        }
    }
}

impl Criterion for Piezometer {
    const ABOUT: About = About {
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
        let own = OwnKeys { mode: keys.piezometer_mode, weight: keys.piezometer_weight };
        Some((Policy::of_observation(campaign, &Self::ABOUT.id, own)?, Self::of(campaign)))
    }

    fn prepare<'a>(
        &'a self,
        surroundings: &'a Surroundings<'a>,
    ) -> Result<impl SiteTest<Self::Details> + 'a> {
        let search = self.search(surroundings)?;
        let threshold =
            Measure::from(self.most_km.map(|most_km| format!("in the basin or within {most_km} km")));
        Ok(move |subject: Subject<'_>| {
            let tally = search.at(subject);
            let summary = self.summary(&tally);
            let failure = self.failure(&tally, &summary);
            let reference =
                tally.nearest_id.as_ref().map(|id| evidence_ref(&["piezometer", &subject.site.id, id]));
            let finding = Finding {
                known: tally.any(),
                summary,
                score: self.score(&tally),
                class: if failure.is_none() { "piezometer" } else { "no piezometer" }.to_owned(),
                failure,
                value: tally.count.or(tally.distance_km).into(),
                threshold: threshold.clone(),
                source: tally.nearest_source,
                evidence_ref: reference.clone(),
                ..Finding::default()
            };
            let details = PiezometerDetails {
                piezometer_count: tally.count,
                nearest_piezometer_distance_km: tally.distance_km,
                piezometer_inside_basin: tally.any_inside,
                piezometer_max_distance_km: self.most_km,
                piezometer_id: tally.nearest_id,
                evidence_ref: reference,
            };
            (finding, details)
        })
    }
}
