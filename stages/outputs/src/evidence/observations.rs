//! Stations and piezometers.

use arrow::array::RecordBatch;
use geo::{Centroid, Point};
use serde_json::json;
use sitesel_base::Location;
use sitesel_base::Result;
use sitesel_model::check::Family;
use sitesel_model::contract::column_value::ColumnValue;
use sitesel_model::evidence::evidence_ref;
use sitesel_model::site::{MonitoringPoint, RecordLength};
use sitesel_model::site_table::SiteRow;
use sitesel_selection::criteria::station_influence::{InfluenceAssessment, StationInfluence};
use sitesel_tables::write::table::{TableBuilder, only_rows};

use super::records::{EvidenceRecord, RecordSet, Sources, listed_features};

const STATION: &str = "flow_station";
const PIEZOMETER: &str = "piezometer";

/// One station or piezometer, at one site.
struct ObservedPoint<'a> {
    site: SiteRow<'a>,
    kind: &'static str,
    monitor: MonitoringPoint,
    /// Set for a piezometer of a layer.
    layer_path: Option<&'a Location>,
}

/// Returns all observations, and the table of those that come from layers and that the audit covers.
pub fn gather<'a>(sources: Sources<'_, 'a>) -> Result<(RecordSet<'a>, RecordBatch)> {
    let keys = &sources.campaign.criteria.observations;
    let mut seen = Vec::new();
    for site in sources.site_table.sites() {
        let facts = site.facts();
        if facts.station().id().is_some() {
            let station = MonitoringPoint {
                distance_km: site.basin().station_distance_km(),
                inside: site.basin().station_inside(),
                ..MonitoringPoint::from_view(facts.station())
            };
            seen.push(ObservedPoint { site, kind: STATION, monitor: station, layer_path: None });
        }
        if facts.piezometer().id().is_some() {
            let piezometer = MonitoringPoint::from_view(facts.piezometer());
            seen.push(ObservedPoint { site, kind: PIEZOMETER, monitor: piezometer, layer_path: None });
        }
    }

    for layer in &keys.piezometer_layers {
        let (overlay, reach) = sources.overlay(&layer.name)?;
        for site in sources.judged() {
            let mut features = listed_features(&overlay, site, reach, keys.piezometer_max_distance_km);
            features.extend(
                overlay
                    .nearest_inside(site.basin().subbasin(), site.outlet())
                    .filter(|nearest| !features.contains(nearest)),
            );
            seen.extend(features.into_iter().map(|index| {
                let feature = &overlay.features[index];
                let monitor = MonitoringPoint {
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
                    distance_km: overlay.distance_km(index, site.outlet()),
                    inside: site.basin().subbasin().map(|_| overlay.holds(site.basin().subbasin(), index)),
                    ..MonitoringPoint::default()
                };
                ObservedPoint { site, kind: PIEZOMETER, monitor, layer_path: Some(&layer.path) }
            }));
        }
    }
    let table = tabulate(sources, &seen);
    let scope = sources.campaign.output.audit;
    let is_listed =
        |seen: &ObservedPoint<'_>| seen.layer_path.is_some() && scope.covers(seen.site.is_selected());
    let from_layers = only_rows(&table, seen.iter().map(is_listed));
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

fn record(ObservedPoint { site, kind, monitor, .. }: ObservedPoint<'_>) -> EvidenceRecord<'_> {
    let id = monitor.id.unwrap_or_default();
    EvidenceRecord {
        evidence_ref: evidence_ref(&[kind, site.id(), &id]),
        feature_key: format!("{}:{id}", site.id()),
        site,
        family: Family::Observations,
        criterion: kind,
        source: monitor.source,
        feature_label: monitor.label.unwrap_or_else(|| id.clone()),
        feature_id: id,
        shape: monitor.position.map(|position| Point(position.coord()).into()),
    }
}

fn tabulate<'a>(sources: Sources<'_, 'a>, seen: &[ObservedPoint<'a>]) -> RecordBatch {
    let crs = &sources.site_table.crs.name;
    let influence = StationInfluence::of(sources.campaign);
    let assessments: Vec<Option<InfluenceAssessment>> = seen
        .iter()
        .map(|seen| (seen.kind == STATION).then(|| influence.read(seen.site.facts().station_notes())))
        .collect();
    let rows: Vec<(&ObservedPoint<'a>, &MonitoringPoint, Option<&InfluenceAssessment>)> = seen
        .iter()
        .zip(&assessments)
        .map(|(seen, assessment)| (seen, &seen.monitor, assessment.as_ref()))
        .collect();
    TableBuilder::of(&rows)
        .column("site_id", |(seen, ..)| seen.site.id())
        .column("observation_type", |(seen, ..)| seen.kind)
        .column("source_dataset", |(seen, monitor, _)| {
            monitor.source.as_deref().unwrap_or(seen.site.candidate().source())
        })
        .column("feature_id", |(_, monitor, _)| monitor.id.clone())
        .column("feature_label", |(_, monitor, _)| monitor.label.as_ref().or(monitor.id.as_ref()).cloned())
        .column("record_start", |(_, monitor, _)| monitor.record.start.clone())
        .column("record_end", |(_, monitor, _)| monitor.record.end.clone())
        .column("record_year_count", |(_, monitor, _)| {
            monitor.record.years.map(|years| (years * 1000.0).round() / 1000.0)
        })
        .column("quality_status", |(_, monitor, _)| {
            monitor.record.quality.clone().unwrap_or_else(|| "unknown".to_owned())
        })
        .column("influence_status", |(.., assessment)| {
            assessment.map_or("unknown", |assessment| assessment.status.as_str())
        })
        .column("distance_to_outlet_km", |(_, monitor, _)| monitor.distance_km)
        .column("distance_to_basin_km", |(_, monitor, _)| (monitor.inside == Some(true)).then_some(0.0))
        .column("inside_basin", |(_, monitor, _)| monitor.inside)
        .column("observation_crs", |_| crs)
        .json("influence_flags", |(.., assessment)| {
            assessment.map_or(&[][..], |assessment| &assessment.flags)
        })
        .column("upstream_dam_count", |_| None::<u32>)
        .column("upstream_major_withdrawal_count", |_| None::<u32>)
        .column("regulated_reach_flag", |_| None::<bool>)
        .json("evidence_json", |(seen, monitor, assessment)| {
            json!({
                "provider_station_id": monitor.id,
                "provider_location": monitor.position.map(|at| json!({"x": at.x, "y": at.y, "crs": crs})),
                "station_influence": assessment,
                "variable": monitor.variable,
                "unit": monitor.unit,
                "source_unit": monitor.source_unit,
                "n_records": monitor.record.values,
                "layer_path": seen.layer_path,
            })
        })
        .done()
}
