//! Stations and piezometers.

use std::path::Path;

use geo::{Centroid, Point};
use serde_json::json;

use super::records::{EvidenceRecord, RecordSet, Sources, listed_features};
use crate::Result;
use crate::io::write::table::OutputTable;
use crate::model::check::Family;
use crate::model::dossier::Entry;
use crate::model::evidence::evidence_ref;
use crate::model::site::{Observer, RecordLength};
use crate::pipeline::criteria::station_influence::{Reading, StationInfluence};

const STATION: &str = "flow_station";
const PIEZOMETER: &str = "piezometer";

/// One station or piezometer, at one site.
struct SiteObserver<'a> {
    entry: Entry<'a>,
    kind: &'static str,
    observer: Observer,
    /// Set for a piezometer of a layer.
    layer_path: Option<&'a Path>,
}

/// Returns all observations, and the table of those that come from layers and that the audit covers.
pub fn gather<'a>(sources: Sources<'_, 'a>) -> Result<(RecordSet<'a>, OutputTable<'a>)> {
    let keys = &sources.campaign.criteria.observations;
    let mut seen = Vec::new();
    for entry in sources.dossier.entries() {
        let station = Observer {
            distance_km: entry.basin.station_distance_km,
            inside: entry.basin.station_inside,
            ..entry.facts.station.clone()
        };
        let own = [(STATION, station), (PIEZOMETER, entry.facts.piezometer.clone())];
        seen.extend(
            own.into_iter()
                .filter(|(_, observer)| observer.id.is_some())
                .map(|(kind, observer)| SiteObserver { entry, kind, observer, layer_path: None }),
        );
    }
    for layer in &keys.piezometer_layers {
        let (overlay, reach) = sources.overlay(&layer.name)?;
        for entry in sources.judged() {
            let mut features = listed_features(&overlay, entry, reach, keys.piezometer_max_distance_km);
            features.extend(
                overlay
                    .nearest_inside(entry.basin.piece, entry.basin.outlet.coord())
                    .filter(|nearest| !features.contains(nearest)),
            );
            seen.extend(features.into_iter().map(|index| {
                let feature = &overlay.features[index];
                let observer = Observer {
                    id: Some(feature.id.clone()),
                    label: Some(feature.label.clone()),
                    source: Some(layer.name.clone()),
                    position: overlay.shapes[index]
                        .as_ref()
                        .and_then(Centroid::centroid)
                        .map(|point| point.0.into()),
                    record: RecordLength {
                        years: feature.record_years,
                        quality: feature.kind.clone(),
                        ..RecordLength::default()
                    },
                    distance_km: overlay.distance_km(index, entry.basin.outlet.coord()),
                    inside: entry.basin.piece.map(|_| overlay.holds(entry.basin.piece, index)),
                    ..Observer::default()
                };
                SiteObserver { entry, kind: PIEZOMETER, observer, layer_path: Some(&layer.path) }
            }));
        }
    }
    let table = tabulate(sources, &seen);
    let scope = sources.campaign.output.audit;
    let is_listed = |seen: &SiteObserver<'_>| {
        seen.layer_path.is_some() && scope.covers(seen.entry.decision.is_selected())
    };
    let from_layers = table.only(&Vec::from_iter(seen.iter().map(is_listed)));
    Ok((
        RecordSet {
            file: "observation_evidence.jsonl",
            layer: "observation_points",
            records: seen.into_iter().map(record).collect(),
            table,
        },
        from_layers,
    ))
}

fn record(SiteObserver { entry, kind, observer, .. }: SiteObserver<'_>) -> EvidenceRecord<'_> {
    let id = observer.id.unwrap_or_default();
    EvidenceRecord {
        evidence_ref: evidence_ref(&[kind, &entry.site.id, &id]),
        feature_key: format!("{}:{id}", entry.site.id),
        entry,
        family: Family::Observations,
        criterion: kind,
        source: observer.source,
        feature_label: observer.label.unwrap_or_else(|| id.clone()),
        feature_id: id,
        shape: observer.position.map(|position| Point(position.coord()).into()),
    }
}

fn tabulate<'a>(sources: Sources<'_, 'a>, seen: &[SiteObserver<'a>]) -> OutputTable<'a> {
    let crs = &sources.dossier.crs.name;
    let influence = StationInfluence::of(sources.campaign);
    let readings: Vec<Option<Reading>> = seen
        .iter()
        .map(|seen| (seen.kind == STATION).then(|| influence.read(&seen.entry.facts.station_notes)))
        .collect();
    let rows: Vec<(&SiteObserver<'a>, &Observer, Option<&Reading>)> =
        seen.iter().zip(&readings).map(|(seen, reading)| (seen, &seen.observer, reading.as_ref())).collect();
    OutputTable::of(&rows)
        .column("site_id", |(seen, ..)| &seen.entry.site.id)
        .column("observation_type", |(seen, ..)| seen.kind)
        .column("source_dataset", |(seen, observer, _)| {
            observer.source.as_ref().unwrap_or(&seen.entry.site.source).clone()
        })
        .column("feature_id", |(_, observer, _)| observer.id.clone())
        .column("feature_label", |(_, observer, _)| observer.label.as_ref().or(observer.id.as_ref()).cloned())
        .column("record_start", |(_, observer, _)| observer.record.start.clone())
        .column("record_end", |(_, observer, _)| observer.record.end.clone())
        .column("record_year_count", |(_, observer, _)| {
            observer.record.years.map(|years| (years * 1000.0).round() / 1000.0)
        })
        .column("quality_status", |(_, observer, _)| {
            observer.record.quality.clone().unwrap_or_else(|| "unknown".to_owned())
        })
        .column("influence_status", |(.., reading)| {
            reading.map_or("unknown", |reading| reading.status.as_str())
        })
        .column("distance_to_outlet_km", |(_, observer, _)| observer.distance_km)
        .column("distance_to_basin_km", |(_, observer, _)| (observer.inside == Some(true)).then_some(0.0))
        .column("inside_basin", |(_, observer, _)| observer.inside)
        .column("observation_crs", |_| crs)
        .json("influence_flags", |(.., reading)| reading.map_or(&[][..], |reading| &reading.flags))
        .column("upstream_dam_count", |_| None::<u32>)
        .column("upstream_major_withdrawal_count", |_| None::<u32>)
        .column("regulated_reach_flag", |_| None::<bool>)
        .json("evidence_json", |(seen, observer, reading)| {
            json!({
                "provider_station_id": observer.id,
                "provider_location": observer.position.map(|at| json!({"x": at.x, "y": at.y, "crs": crs})),
                "station_influence": reading,
                "variable": observer.variable,
                "unit": observer.unit,
                "source_unit": observer.source_unit,
                "n_records": observer.record.values,
                "layer_path": seen.layer_path,
            })
        })
        .done()
}
