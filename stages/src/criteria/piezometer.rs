//! Is there a piezometer in the basin, or near its outlet?

use serde::Serialize;

use super::{Criterion, Finding, Rule, Scene, Subject};
use crate::Result;
use crate::check::{encode, evidence_ref, object};
use crate::config::SiteSelection;
use crate::evidence::Overlay;
use crate::text::{count, figure};

#[derive(Serialize)]
pub struct Piezometer {
    #[serde(rename = "piezometer_max_distance_km")]
    most_km: Option<f64>,
    layers: Vec<String>,
}

/// The piezometers of one site.
pub struct Tally {
    count: Option<f64>,
    /// From the outlet to the nearest, whose id and source follow.
    distance_km: Option<f64>,
    id: Option<String>,
    source: Option<String>,
    inside: Option<bool>,
}

impl Tally {
    pub fn any(&self) -> bool {
        self.count > Some(0.0) || self.distance_km.is_some() || self.inside == Some(true)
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

    /// Counts those of the layers, or else takes the word of the site's own row.
    pub(super) fn tally<'a>(
        &'a self,
        scene: &'a Scene<'a>,
    ) -> Result<impl Fn(Subject<'_>) -> Tally + Sync + 'a> {
        let load = |name: &'a String| {
            Overlay::load_with_shapes(scene.cx, name, &scene.tree, &scene.crs)
                .map(|layer| (name, layer.counts(|_| true), layer))
        };
        let layers = self.layers.iter().map(load).collect::<Result<Vec<_>>>()?;
        Ok(move |Subject { facts, basin, .. }: Subject<'_>| {
            let outlet = basin.outlet.coord();
            let mut inside = 0;
            let mut outside = 0;
            let mut nearest: Option<(f64, &String, &String)> = None;
            for (name, counts, layer) in &layers {
                let near = layer.near(outlet, self.most_km);
                inside += basin.piece.map_or(0, |piece| counts[piece as usize]);
                outside += near.iter().filter(|&&feature| !layer.holds(basin.piece, feature)).count();
                if let Some((feature, distance_km)) =
                    layer.nearest(near.into_iter().chain(layer.nearest_inside(basin.piece, outlet)), outlet)
                    && nearest.is_none_or(|(least_km, ..)| distance_km < least_km)
                {
                    nearest = Some((distance_km, &layer.features[feature].id, *name));
                }
            }
            let own = &facts.piezometer;
            let searched = !layers.is_empty() && (basin.piece.is_some() || self.most_km.is_some());
            match nearest {
                Some((distance_km, id, source)) => Tally {
                    count: Some((inside + outside) as f64),
                    distance_km: Some(distance_km),
                    id: Some(id.clone()),
                    source: Some(source.clone()),
                    inside: Some(inside > 0),
                },
                None => {
                    let measured_km = own
                        .position
                        .map(|position| scene.crs.metric.distance_m(position.coord(), outlet) / 1000.0);
                    Tally {
                        count: facts.piezometer_count.or(searched.then_some(0.0)),
                        distance_km: own.distance_km.or(measured_km),
                        id: own.id.clone(),
                        source: own.source.clone(),
                        inside: own.inside,
                    }
                }
            }
        })
    }
}

impl Criterion for Piezometer {
    const ID: &str = "piezometer";
    const FAMILY: &str = "observations";

    fn new(campaign: &SiteSelection) -> Option<(Rule, Self)> {
        let keys = &campaign.criteria.observations;
        Some((
            Rule::of_observation(campaign, Self::ID, keys.piezometer_mode, keys.piezometer_weight)?,
            Self::of(campaign),
        ))
    }

    fn prepare<'a>(&'a self, scene: &'a Scene<'a>) -> Result<impl Fn(Subject<'_>) -> Finding + Sync + 'a> {
        let tally = self.tally(scene)?;
        let threshold = encode(&self.most_km.map(|most_km| format!("in the basin or within {most_km} km")));
        Ok(move |subject: Subject<'_>| {
            let found = tally(subject);
            let known = found.any();
            let inside = found.inside == Some(true);
            let how_many = found
                .count
                .filter(|&number| number > 0.0)
                .map_or_else(|| "a piezometer".to_owned(), |number| count(number as usize, "piezometer"));
            let summary = match found.distance_km {
                _ if !known && found.count.is_none() => "no data on piezometers".to_owned(),
                _ if !known => self.most_km.map_or_else(
                    || "no piezometer in the basin".to_owned(),
                    |most_km| format!("no piezometer in the basin or within {most_km} km"),
                ),
                Some(distance_km) => {
                    format!("{how_many}, the nearest {} km from the outlet", figure(distance_km))
                }
                None => how_many,
            };
            let too_far = self.most_km.filter(|&most_km| {
                !inside && found.distance_km.is_none_or(|distance_km| distance_km > most_km)
            });
            let nearness = found
                .distance_km
                .zip(self.most_km)
                .map(|(distance_km, most_km)| (1.0 - distance_km / most_km).max(0.0));
            let evidence_ref = found.id.as_ref().map(|id| evidence_ref(&[Self::ID, &subject.site.id, id]));
            Finding {
                known,
                failure: if known {
                    too_far.map(|most_km| {
                        format!("{summary}; none is known in the basin or within {most_km} km")
                    })
                } else {
                    Some(summary.clone())
                },
                summary,
                score: if inside {
                    Some(1.0)
                } else {
                    nearness.or(found.count.map(|number| number.min(1.0)))
                },
                class: if known && too_far.is_none() { "piezometer" } else { "no piezometer" }.to_owned(),
                value: encode(&found.count.or(found.distance_km)),
                threshold: threshold.clone(),
                evidence: object! {
                    "piezometer_count": found.count,
                    "nearest_piezometer_distance_km": found.distance_km,
                    "piezometer_inside_basin": found.inside,
                    "piezometer_max_distance_km": self.most_km,
                    "piezometer_id": found.id,
                    "evidence_ref": evidence_ref,
                },
                source: found.source,
                evidence_ref,
                ..Finding::default()
            }
        })
    }
}
