//! Is there a gauge at the outlet, with a long enough record?

use serde::Serialize;

use super::{Criterion, Finding, Rule, Scene, Subject, joined};
use crate::Result;
use crate::check::{encode, evidence_ref, object};
use crate::config::SiteSelection;
use crate::text::figure;

#[derive(Serialize)]
pub struct FlowStation {
    min_record_years: Option<f64>,
    max_station_to_outlet_distance_km: Option<f64>,
    require_station_inside_or_at_outlet: bool,
}

impl Subject<'_> {
    pub(super) fn has_station(self) -> bool {
        self.facts.station.id.is_some()
            || self.facts.station.record.years.is_some()
            || self.basin.station_distance_km.is_some()
    }

    pub(super) fn station_ref(self) -> Option<String> {
        Some(evidence_ref(&[FlowStation::ID, &self.site.id, self.facts.station.id.as_ref()?]))
    }
}

impl Criterion for FlowStation {
    const ID: &str = "flow_station";
    const FAMILY: &str = "observations";

    fn new(campaign: &SiteSelection) -> Option<(Rule, Self)> {
        let observations = &campaign.criteria.observations;
        let keys = &observations.flow_station;
        let station = Self {
            min_record_years: keys.min_record_years,
            max_station_to_outlet_distance_km: keys
                .max_station_to_outlet_distance_km
                .or(observations.flow_station_max_distance_km),
            require_station_inside_or_at_outlet: keys.require_station_inside_or_at_outlet,
        };
        Some((
            Rule::of_observation(campaign, Self::ID, observations.flow_station_mode(), keys.weight)?,
            station,
        ))
    }

    fn prepare<'a>(&'a self, _: &'a Scene<'a>) -> Result<impl Fn(Subject<'_>) -> Finding + Sync + 'a> {
        let least_years = self.min_record_years;
        let most_km = self.max_station_to_outlet_distance_km;
        let must_be_inside = self.require_station_inside_or_at_outlet;
        let threshold = encode(&joined([
            least_years.map(|years| format!("at least {years} years")),
            most_km.map(|distance_km| format!("within {distance_km} km")),
            must_be_inside.then(|| "in the basin or at its outlet".to_owned()),
        ]));
        Ok(move |subject: Subject<'_>| {
            let station = &subject.facts.station;
            let basin = subject.basin;
            let known = subject.has_station();
            let years = station.record.years;
            let distance_km = basin.station_distance_km;
            let too_short = least_years.and_then(|least| match years {
                Some(years) => (years < least)
                    .then(|| format!("the record of {} years is shorter than {least}", figure(years))),
                None => Some(format!("no record length is known, and {least} years are required")),
            });
            let too_far = most_km.and_then(|most| match distance_km {
                Some(distance_km) => (distance_km > most).then(|| {
                    format!("the station is {} km from the outlet, more than {most}", figure(distance_km))
                }),
                None => Some(format!("no station is known within {most} km of the outlet")),
            });
            let outside = (must_be_inside && basin.station_inside != Some(true))
                .then(|| "no station is known to be in the basin or at its outlet".to_owned());
            let parts = [
                years.zip(least_years).map(|(years, least)| (years / least).min(1.0)),
                distance_km.zip(most_km).map(|(distance_km, most)| (1.0 - distance_km / most).max(0.0)),
            ];
            let (sum, count) =
                parts.into_iter().flatten().fold((0.0, 0.0), |(sum, count), part| (sum + part, count + 1.0));
            let facts = joined([
                years.map(|years| format!("{} years of record", figure(years))),
                distance_km.map(|distance_km| format!("station {} km from the outlet", figure(distance_km))),
            ]);
            Finding {
                known,
                summary: facts.unwrap_or_else(|| {
                    if known { "a station of unknown record" } else { "no station" }.to_owned()
                }),
                failure: joined([too_short, too_far, outside]),
                // With no limit to score against, having a gauge is what counts.
                score: if count > 0.0 {
                    Some(sum / count)
                } else {
                    (known && least_years.or(most_km).is_none()).then_some(1.0)
                },
                class: if known { "gauged" } else { "ungauged" }.to_owned(),
                value: encode(&years),
                threshold: threshold.clone(),
                evidence: object! {
                    "record_years": years,
                    "n_records": station.record.values,
                    "station_to_outlet_distance_km": distance_km,
                    "station_inside_or_at_outlet": basin.station_inside,
                    "min_record_years": least_years,
                    "max_station_to_outlet_distance_km": most_km,
                    "source_feature_id": station.id.as_ref().or(subject.facts.source_feature_id.as_ref()),
                    "provider_source": station.source,
                    "evidence_ref": subject.station_ref(),
                },
                source: station.source.clone(),
                evidence_ref: subject.station_ref(),
                ..Finding::default()
            }
        })
    }
}
