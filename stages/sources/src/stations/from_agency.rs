//! Stations from USGS, Canada or England. None of these services counts a gauge's flows, so each record is fetched to measure it.

use std::collections::BTreeSet;

use geo::Rect;
use sitesel_base::download::Download;
use sitesel_base::text::count;
use sitesel_base::{Error, Result};
use sitesel_model::contract::Context;
use sitesel_model::site::{MonitoringPoint, RecordLength};
use sitesel_signatures::years_of_days;
use sitesel_spatial::crs::{Crs, WGS_84};
use sitesel_web::gauge_services::{GaugeClient, GaugeService};
use sitesel_web::ogc::{self, GaugeRow, GaugeSeries};

use super::source::{Period, Source, Station, describe_period};

pub fn pending(service: GaugeService) -> Vec<String> {
    vec![format!("{} gauges and their daily flows, unless they were fetched before", service.name())]
}

/// The stations of one source, with the lengths of their records. Adds what it downloads to `downloads`.
pub fn fetch(
    cx: &Context<'_>,
    client: &GaugeClient<'_>,
    source: &Source,
    search_box: Option<Rect>,
    period: Period,
    downloads: &mut Vec<Download>,
) -> Result<Vec<Station>> {
    let keys = &source.keys;
    let name = client.service().name();
    let rows = match search_box.map_or_else(|| source.mask_bounds(), |bounds| Ok(Some(bounds)))? {
        Some(bounds) => search(cx, client, bounds, keys.fallback_search_radius_km, downloads)?,
        None => named(client, &keys.station_ids, downloads)?,
    };
    let stations = source
        .apply_mask(cx, rows.into_iter().map(|row| describe(row, client.service(), source)).collect())?;

    source.measure_records(cx, stations, name, "daily flows", |station| {
        let (series, download) = client.series(&station.id, period)?;
        downloads.push(download);
        if series.is_empty() && keys.require_observations {
            station.no_record = Some(format!("{name} has no daily flow{}", describe_period(period)));
        }
        station.observer.record = length_of(&series);
        station.days_with_value = station.observer.record.values.unwrap_or(0.0) as usize;
        Ok(!series.is_empty())
    })
}

/// A box that holds no gauge is searched again, grown by `fallback_km`.
fn search(
    cx: &Context<'_>,
    client: &GaugeClient<'_>,
    bounds: Rect,
    fallback_km: Option<f64>,
    downloads: &mut Vec<Download>,
) -> Result<Vec<GaugeRow>> {
    let (mut gauges, download) = client.gauges_in(bounds)?;
    if let GaugeClient::Ogc(client) = client
        && client.has_other_streams()
    {
        gauges.rows.extend(tidal_streams(cx, client, bounds, downloads)?);
        gauges.rows.sort_by(|a, b| a.id.cmp(&b.id));
        gauges.rows.dedup_by(|a, b| a.id == b.id);
    }
    if let Some(radius_km) = fallback_km
        && gauges.rows.is_empty()
    {
        return search(cx, client, Crs::wgs84()?.grow(bounds, radius_km * 1000.0), None, downloads);
    }
    if gauges.without_flows > 0 {
        let sites = count(gauges.without_flows, "site");
        cx.notice(format!("left out {sites} for which {} lists no daily flow", client.service().name()));
    }
    downloads.push(download);
    Ok(gauges.rows)
}

/// Also tells of the sites on canals and ditches, which have no basin.
fn tidal_streams(
    cx: &Context<'_>,
    client: &ogc::Client<'_>,
    bounds: Rect,
    downloads: &mut Vec<Download>,
) -> Result<Vec<GaugeRow>> {
    let Some((others, download)) = client.other_streams_in(bounds)? else {
        cx.provisional("the gauges on tidal streams are left out, as they have not been downloaded yet")?;
        return Ok(Vec::new());
    };
    if others.canals_and_ditches > 0 {
        let sites = count(others.canals_and_ditches, "site");
        cx.notice(format!(
            "left out {sites} on canals and ditches; `hydrometry.sources.station_ids` can name one"
        ));
    }
    if !others.tidal.is_empty() {
        downloads.push(download);
    }
    Ok(others.tidal)
}

fn named(client: &GaugeClient<'_>, ids: &[String], downloads: &mut Vec<Download>) -> Result<Vec<GaugeRow>> {
    let mut rows: Vec<GaugeRow> = Vec::new();
    for id in ids {
        let (row, download) = client.gauge_named(id)?;
        let row = row.ok_or_else(|| {
            Error::input(
                format!("{} has no located gauge {id:?}", client.service().name()),
                "correct `hydrometry.sources.station_ids`; write an id in quotes, with its leading zeros",
            )
        })?;
        if rows.iter().all(|earlier| earlier.id != row.id) {
            rows.push(row);
            downloads.push(download);
        }
    }
    Ok(rows)
}

fn length_of(all: &[GaugeSeries]) -> RecordLength {
    let days: BTreeSet<_> = all.iter().flat_map(|series| &series.flows).map(|flow| flow.day).collect();
    RecordLength {
        years: Some(years_of_days(days.iter().map(|&day| day.into()))),
        values: Some(days.len() as f64),
        start: days.first().map(ToString::to_string),
        end: days.last().map(ToString::to_string),
        ..RecordLength::default()
    }
}

fn describe(row: GaugeRow, service: GaugeService, source: &Source) -> Station {
    Station {
        id: row.id,
        position: geo::Coord::from(row.position).into(),
        crs: WGS_84.to_owned(),
        area_km2: row.area_km2,
        river: row.name.as_deref().and_then(river_in_name),
        observer: MonitoringPoint {
            label: row.name,
            source: Some(service.source().to_owned()),
            variable: Some("discharge".to_owned()),
            unit: Some(service.unit().to_string()),
            source_unit: source.keys.source_unit.clone(),
            ..MonitoringPoint::default()
        },
        ..Station::default()
    }
}

/// These agencies name a gauge after its river and a place, as in `HAW RIVER NEAR BYNUM, NC`.
fn river_in_name(name: &str) -> Option<String> {
    const PREPOSITIONS: [&str; 9] = ["at", "near", "nr", "above", "ab", "abv", "below", "bl", "blw"];
    let words: Vec<&str> = name.split_whitespace().collect();
    let end = words.iter().position(|word| PREPOSITIONS.contains(&word.to_lowercase().as_str()))?;
    (end > 0).then(|| words[..end].join(" "))
}
