//! Is there a gauge at the outlet, with a long enough record?

use serde::Serialize;
use sitesel_base::Result;
use sitesel_base::text::{figure, figure_beside};
use sitesel_config::SiteSelection;
use sitesel_model::check::{CriterionId, Family};
use sitesel_model::measure::Measure;
use sitesel_model::site_table::SiteRow;

use super::criterion::{
    Criterion, CriterionInfo, CriterionInputs, Finding, SiteTest, Wording, all_of, has_station, joined,
    source_feature_id, station_ref,
};
use super::policy::{ModeKeys, Policy};

#[derive(Serialize)]
pub struct FlowStation {
    min_record_years: Option<f64>,
    max_station_to_outlet_distance_km: Option<f64>,
    require_station_inside_or_at_outlet: bool,
}

#[derive(PartialEq, Serialize)]
pub struct FlowStationDetails {
    record_years: Option<f64>,
    n_records: Option<f64>,
    station_to_outlet_distance_km: Option<f64>,
    station_inside_or_at_outlet: Option<bool>,
    min_record_years: Option<f64>,
    max_station_to_outlet_distance_km: Option<f64>,
    source_feature_id: Option<String>,
    provider_source: Option<String>,
    evidence_ref: Option<String>,
}

impl Criterion for FlowStation {
    const INFO: CriterionInfo = CriterionInfo {
        id: CriterionId::new("flow_station"),
        family: Family::Observations,
        key: "observations.flow_station",
        mode_key: Some("observations.flow_station.mode"),
        label: "gauge record or position",
        remedy: "relax `criteria.observations.flow_station`",
    };

    type Details = FlowStationDetails;

    fn new(campaign: &SiteSelection) -> Option<(Policy, Self)> {
        let observations = &campaign.criteria.observations;
        let keys = &observations.flow_station;
        let mode_keys = ModeKeys { mode: observations.flow_station_mode(), weight: keys.weight };
        let station = Self {
            min_record_years: keys.min_record_years,
            max_station_to_outlet_distance_km: keys
                .max_station_to_outlet_distance_km
                .or(observations.flow_station_max_distance_km),
            require_station_inside_or_at_outlet: keys.require_station_inside_or_at_outlet,
        };
        Some((Policy::of_observation(campaign, &Self::INFO.id, mode_keys)?, station))
    }

    fn wording(&self) -> Wording {
        let limits = all_of([
            self.min_record_years.map(|years| format!("with at least {years} years of record")),
            self.max_station_to_outlet_distance_km.map(|km| format!("within {km} km of the outlet")),
            self.require_station_inside_or_at_outlet.then(|| "in the basin or at its outlet".to_owned()),
        ]);
        let requirement = limits.map(|limits| format!("have a gauge {limits}"));
        let score = requirement.as_ref().map_or("a gauge".to_owned(), |text| text.replacen("have ", "", 1));
        Wording { requirement, veto: None, score, classes: "gauged and ungauged sites".into() }
    }

    fn prepare<'a>(&'a self, _: &'a CriterionInputs<'a>) -> Result<impl SiteTest<Self::Details> + 'a> {
        let threshold = Measure::from(joined([
            self.min_record_years.map(|years| format!("at least {years} years")),
            self.max_station_to_outlet_distance_km.map(|distance_km| format!("within {distance_km} km")),
            self.require_station_inside_or_at_outlet.then(|| "in the basin or at its outlet".to_owned()),
        ]));
        Ok(move |site: SiteRow<'_>| {
            let station = site.facts().station();
            let known = has_station(site);
            let years = station.record().years();
            let distance_km = site.basin().station_distance_km();
            let inside = site.basin().station_inside();
            let measures = joined([
                years.map(|years| format!("{} years of record", figure(years))),
                distance_km.map(|distance_km| format!("station {} km from the outlet", figure(distance_km))),
            ]);
            let no_measures = if known { "a station of unknown record" } else { "no station" };
            let finding = Finding {
                known,
                summary: measures.map_or(no_measures.into(), Into::into),
                failure: joined([self.too_short(years), self.too_far(distance_km), self.outside(inside)]),
                lacks_value: self.min_record_years.is_some() && years.is_none(),
                score: self.score(known, years, distance_km),
                class: if known { "gauged" } else { "ungauged" }.into(),
                value: years.into(),
                threshold: threshold.clone(),
                source: station.source().map(Into::into),
                evidence_ref: station_ref(site),
                ..Finding::default()
            };
            let details = FlowStationDetails {
                record_years: years,
                n_records: station.record().values(),
                station_to_outlet_distance_km: distance_km,
                station_inside_or_at_outlet: inside,
                min_record_years: self.min_record_years,
                max_station_to_outlet_distance_km: self.max_station_to_outlet_distance_km,
                source_feature_id: source_feature_id(site),
                provider_source: station.source().map(str::to_owned),
                evidence_ref: station_ref(site),
            };
            (finding, details)
        })
    }
}

impl FlowStation {
    fn too_short(&self, years: Option<f64>) -> Option<String> {
        let min_years = self.min_record_years?;
        match years {
            Some(years) if years >= min_years => None,
            Some(years) => Some(format!(
                "the record of {} years is shorter than {min_years}",
                figure_beside(years, [min_years])
            )),
            None => Some(format!("no record length is known, and {min_years} years are required")),
        }
    }

    fn too_far(&self, distance_km: Option<f64>) -> Option<String> {
        let limit_km = self.max_station_to_outlet_distance_km?;
        match distance_km {
            Some(distance_km) if distance_km <= limit_km => None,
            Some(distance_km) => Some(format!(
                "the station is {} km from the outlet, more than {limit_km}",
                figure_beside(distance_km, [limit_km])
            )),
            None => Some(format!("no station is known within {limit_km} km of the outlet")),
        }
    }

    fn outside(&self, inside: Option<bool>) -> Option<String> {
        let fails = self.require_station_inside_or_at_outlet && inside != Some(true);
        fails.then(|| "no station is known to be in the basin or at its outlet".to_owned())
    }

    /// The mean of the scores against each limit. If no limit is set, any gauge scores 1.
    fn score(&self, known: bool, years: Option<f64>, distance_km: Option<f64>) -> Option<f64> {
        let max_km = self.max_station_to_outlet_distance_km;
        if self.min_record_years.is_none() && max_km.is_none() {
            return known.then_some(1.0);
        }
        let length = years.zip(self.min_record_years).map(|(years, min_years)| (years / min_years).min(1.0));
        let nearness =
            distance_km.zip(max_km).map(|(distance_km, limit_km)| (1.0 - distance_km / limit_km).max(0.0));
        match (length, nearness) {
            (Some(length), Some(nearness)) => Some((length + nearness) / 2.0),
            _ => length.or(nearness),
        }
    }
}
