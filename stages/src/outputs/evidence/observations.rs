//! Stations and piezometers.

use std::path::Path;

use geo::{Centroid, Point};
use serde_json::json;

use super::{Kind, Record, Sources, matches};
use crate::Result;
use crate::check::{encode, evidence_ref};
use crate::criteria::station_influence::{Reading, StationInfluence};
use crate::outputs::dossier::Entry;
use crate::site::{self, Observer};
use crate::write::table::Table;

const STATION: &str = "flow_station";
const PIEZOMETER: &str = "piezometer";

struct Seen<'a> {
    entry: Entry<'a>,
    kind: &'static str,
    observer: Observer,
    /// Set for a piezometer of a layer.
    layer_path: Option<&'a Path>,
}

/// Gives all observations, and the table of those that come from layers.
pub(super) fn gather<'a>(sources: Sources<'_, 'a>) -> Result<(Kind<'a>, Table<'a>)> {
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
            own.into_iter().filter(|(_, observer)| observer.id.is_some()).map(|(kind, observer)| Seen {
                entry,
                kind,
                observer,
                layer_path: None,
            }),
        );
    }
    for layer in &keys.piezometer_layers {
        let (overlay, whole) = sources.overlay(&layer.name)?;
        for entry in sources.judged() {
            let mut features = matches(&overlay, entry, whole, keys.piezometer_max_distance_km);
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
                    record: site::Record {
                        years: feature.record_years,
                        quality: feature.kind.clone(),
                        ..site::Record::default()
                    },
                    distance_km: overlay.distance_km(index, entry.basin.outlet.coord()),
                    inside: entry.basin.piece.map(|_| overlay.holds(entry.basin.piece, index)),
                    ..Observer::default()
                };
                Seen { entry, kind: PIEZOMETER, observer, layer_path: Some(&layer.path) }
            }));
        }
    }
    let table = tabulate(sources, &seen);
    let from_layers = table.only(&seen.iter().map(|seen| seen.layer_path.is_some()).collect::<Vec<_>>());
    Ok((
        Kind {
            file: "observation_evidence.jsonl",
            layer: "observation_points",
            records: seen.into_iter().map(record).collect(),
            table,
        },
        from_layers,
    ))
}

fn record(Seen { entry, kind, observer, .. }: Seen<'_>) -> Record<'_> {
    let id = observer.id.unwrap_or_default();
    Record {
        evidence_ref: evidence_ref(&[kind, &entry.site.id, &id]),
        feature_key: format!("{}:{id}", entry.site.id),
        site_id: &entry.site.id,
        family: "observations",
        criterion: kind,
        source: observer.source,
        feature_label: observer.label.unwrap_or_else(|| id.clone()),
        feature_id: id,
        shape: observer.position.map(|position| Point(position.coord()).into()),
    }
}

fn tabulate<'a>(sources: Sources<'_, 'a>, seen: &[Seen<'a>]) -> Table<'a> {
    let crs = &sources.dossier.crs.name;
    let influence = StationInfluence::of(sources.campaign);
    let readings: Vec<Option<Reading<'_>>> = seen
        .iter()
        .map(|seen| (seen.kind == STATION).then(|| influence.read(&seen.entry.facts.station_notes)))
        .collect();
    let rows: Vec<(&Seen<'a>, &Observer, Option<&Reading<'_>>)> =
        seen.iter().zip(&readings).map(|(seen, reading)| (seen, &seen.observer, reading.as_ref())).collect();
    Table::of(&rows)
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
        .column("influence_status", |(.., reading)| reading.map_or("unknown", |reading| reading.status))
        .column("distance_to_outlet_km", |(_, observer, _)| observer.distance_km)
        .column("distance_to_basin_km", |(_, observer, _)| (observer.inside == Some(true)).then_some(0.0))
        .column("inside_basin", |(_, observer, _)| observer.inside)
        .column("observation_crs", |_| crs)
        .json("influence_flags", |(.., reading)| encode(&reading.map_or(&[][..], |reading| &reading.flags)))
        .column("upstream_dam_count", |_| None::<u32>)
        .column("upstream_major_withdrawal_count", |_| None::<u32>)
        .column("regulated_reach_flag", |_| None::<bool>)
        .json("evidence_json", |(seen, observer, reading)| {
            encode(&json!({
                "provider_station_id": observer.id,
                "provider_location": observer.position.map(|at| json!({"x": at.x, "y": at.y, "crs": crs})),
                "station_influence": reading,
                "variable": observer.variable,
                "unit": observer.unit,
                "source_unit": observer.source_unit,
                "n_records": observer.record.values,
                "layer_path": seen.layer_path,
            }))
        })
        .done()
}
