//! Stations from Hub'Eau. The national list is fetched once and searched here, because the
//! service's own box search misses the stations whose axes it has swapped.

use std::collections::HashMap;

use geo::{Intersects, Rect};
use jiff::Span;
use jiff::civil::Date;
use sitesel_base::download::Download;
use sitesel_base::{Error, Result, dates};
use sitesel_config::StationSource;
use sitesel_model::contract::Context;
use sitesel_model::site::{InfluenceNotes, MonitoringPoint, RecordLength};
use sitesel_signatures::{Day, years_of_counted_days};
use sitesel_spatial::crs::{Crs, WGS_84};
use sitesel_web::hubeau::{self, Hubeau, SeriesCount, SiteRow, StationRow};
use sitesel_web::store::Store;

use super::source::{Period, Source, Station, describe_period};

pub fn pending(store: &Store) -> Vec<String> {
    let lists = [hubeau::STATIONS, hubeau::SITES].into_iter().filter(|name| store.would_fetch(name));
    lists.chain(["Hub'Eau record length of each station not counted before"]).map(str::to_owned).collect()
}

/// The stations of one source, with the lengths of their records. Adds what it downloads to `downloads`.
pub fn fetch(
    cx: &Context<'_>,
    store: &Store,
    source: &Source,
    search_box: Option<Rect>,
    period: Period,
    downloads: &mut Vec<Download>,
) -> Result<Vec<Station>> {
    let keys = &source.keys;
    let service = Hubeau { store, progress: cx.progress };
    let (mut rows, station_list) = service.stations()?;
    let (sites, site_list) = service.sites()?;
    downloads.extend([station_list, site_list]);

    rows.retain(|row| row.position().is_some());
    keep_named(&mut rows, &keys.station_ids)?;
    if let Some(search_box) = search_box {
        keep_within(&mut rows, search_box, keys.fallback_search_radius_km)?;
    }
    let sites: HashMap<&str, &SiteRow> = sites.iter().map(|site| (site.code_site.as_str(), site)).collect();
    let site_of = |row: &StationRow| sites.get(row.code_site.as_deref()?).copied();
    let stations =
        source.apply_mask(cx, rows.iter().map(|row| describe(row, site_of(row), source)).collect())?;

    let by_code: HashMap<&str, &StationRow> =
        rows.iter().map(|row| (row.code_station.as_str(), row)).collect();
    source.measure_records(cx, stations, "Hub'Eau", "record lengths", |station| {
        let is_closed = period.is_some_and(|period| !by_code[station.id.as_str()].in_service_during(period));
        let count = if is_closed && keys.require_observations {
            SeriesCount::default()
        } else {
            service.count(&station.id, &keys.product, period)?
        };
        let has_data = count.values > 0;
        set_record(station, count, keys, period);
        Ok(has_data)
    })
}

/// Keeps the stations that `ids` names, by their own code or by that of their site. No id keeps them all.
fn keep_named(rows: &mut Vec<StationRow>, ids: &[String]) -> Result<()> {
    let has_id =
        |row: &StationRow, id: &String| *id == row.code_station || Some(id) == row.code_site.as_ref();
    if let Some(absent) = ids.iter().find(|id| !rows.iter().any(|row| has_id(row, id))) {
        return Err(Error::input(
            format!("Hub'Eau has no located station or site {absent:?}"),
            "correct `hydrometry.sources.station_ids`",
        ));
    }
    rows.retain(|row| ids.is_empty() || ids.iter().any(|id| has_id(row, id)));
    Ok(())
}

/// Keeps the stations in a box. A box that holds none is first grown by `fallback_km`.
fn keep_within(rows: &mut Vec<StationRow>, mut bounds: Rect, fallback_km: Option<f64>) -> Result<()> {
    let is_within =
        |bounds: Rect, row: &StationRow| row.position().is_some_and(|point| bounds.intersects(&point));
    if let Some(radius_km) = fallback_km
        && !rows.iter().any(|row| is_within(bounds, row))
    {
        bounds = Crs::wgs84()?.grow(bounds, radius_km * 1000.0);
    }
    rows.retain(|row| is_within(bounds, row));
    Ok(())
}

fn set_record(station: &mut Station, count: SeriesCount, keys: &StationSource, period: Period) {
    let first_day = count.first_day.as_deref().and_then(dates::parse);
    let days = match first_day {
        Some(first_day) if keys.product.ends_with('M') => days_of_months(first_day, count.values as i64),
        _ => count.values,
    };
    station.days_with_value = days;
    if count.values == 0 && keys.require_observations {
        station.no_record = Some(format!("Hub'Eau has no {} value{}", keys.product, describe_period(period)));
    }
    station.observer.record = RecordLength {
        years: Some(years_of_counted_days(first_day.map(Day::from), days)),
        values: Some(count.values as f64),
        start: count.first_day,
        ..RecordLength::default()
    };
}

/// The days of a number of months that follow each other.
fn days_of_months(first_day: Date, months: i64) -> usize {
    let end = Span::new().try_months(months).map_or(Date::MAX, |span| first_day.saturating_add(span));
    (Day::from(end) - Day::from(first_day)) as usize
}

fn describe(row: &StationRow, site: Option<&SiteRow>, source: &Source) -> Station {
    let code = |code: Option<i64>| code.map(|code| code.to_string());
    let is_stage = source.keys.product.starts_with('H');
    Station {
        id: row.code_station.clone(),
        position: row.position().unwrap_or_default().into(),
        crs: WGS_84.to_owned(),
        lambert_93: row.lambert_93().map(Into::into),
        area_km2: site.and_then(|site| site.surface_bv),
        river: row.libelle_cours_eau.clone(),
        observer: MonitoringPoint {
            label: row.libelle_station.clone(),
            source: Some("hubeau".to_owned()),
            variable: Some(source.keys.product.clone()),
            unit: Some(if is_stage { "mm" } else { "l/s" }.to_owned()),
            source_unit: source.keys.source_unit.clone(),
            ..MonitoringPoint::default()
        },
        notes: InfluenceNotes {
            influence_generale_site: code(site.and_then(|site| site.influence_generale_site)),
            influence_locale_station: code(row.influence_locale_station),
            commentaire_influence_generale_site: site
                .and_then(|site| site.commentaire_influence_generale_site.clone()),
            commentaire_influence_locale_station: row.commentaire_influence_locale_station.clone(),
            commentaire_station: row.commentaire_station.clone(),
        },
        days_with_value: 0,
        no_record: None,
    }
}
