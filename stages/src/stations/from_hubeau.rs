//! Stations from Hub'Eau. The national list is fetched once and searched here, because the
//! service's own box search misses the stations whose axes it has swapped.

use std::collections::HashMap;

use geo::{Coord, Intersects, Rect};
use sitesel_cache::Cache;

use super::{Source, Station, Stations};
use crate::crs::{Crs, WGS_84};
use crate::services::hubeau::{self, Hubeau, SiteRow, StationRow};
use crate::services::store::{Download, Policy, Store};
use crate::site::{DAYS_PER_YEAR, InfluenceNotes, Observer, Record};
use crate::territory::Region;
use crate::{Context, Error, Result, dem_fetch};

fn store(cache: &Cache, stage: &Stations, source: &Source, offline: bool) -> Store {
    Store::new(cache, stage.download_root.as_deref(), Policy::new(source.refresh, offline))
}

pub fn pending(cache: &Cache, stage: &Stations, source: &Source) -> Vec<String> {
    let store = store(cache, stage, source, false);
    let lists = [hubeau::STATIONS, hubeau::SITES]
        .into_iter()
        .filter(|name| store.would_fetch(name))
        .map(str::to_owned);
    lists.chain(["Hub'Eau record length of each station not counted before".to_owned()]).collect()
}

pub fn fetch(
    cx: &Context<'_>,
    stage: &Stations,
    source: &Source,
    downloads: &mut Vec<Download>,
) -> Result<Vec<Station>> {
    let keys = &source.keys;
    let store = store(cx.cache, stage, source, cx.offline);
    let service = Hubeau { store: &store, progress: cx.progress };
    let (mut rows, listed) = service.stations()?;
    let (sites, sites_listed) = service.sites()?;
    downloads.extend([listed, sites_listed]);
    let sites: HashMap<&str, &SiteRow> = sites.iter().map(|site| (site.code_site.as_str(), site)).collect();

    rows.retain(|row| row.position().is_some());
    let names = |row: &StationRow, id: &String| *id == row.code_station || Some(id) == row.code_site.as_ref();
    if let Some(absent) = keys.station_ids.iter().find(|id| !rows.iter().any(|row| names(row, id))) {
        return Err(Error::input(
            format!("Hub'Eau has no located station or site {absent:?}"),
            "correct `hydrometry.sources.station_ids`",
        ));
    }
    rows.retain(|row| keys.station_ids.is_empty() || keys.station_ids.iter().any(|id| names(row, id)));
    if source.searches_territory() {
        let wgs84 = Crs::wgs84()?;
        let region = Region::load(cx)?.or_in(cx.try_load(dem_fetch::FRAME)?.map(|frame| frame.crs));
        let within = |bounds: Rect, row: &StationRow| {
            row.position().is_some_and(|point: Coord| bounds.intersects(&point))
        };
        let mut bounds = region.bounds_in(&wgs84, stage.margin_km.unwrap_or(0.0))?;
        if let Some(radius_km) =
            keys.fallback_search_radius_km.filter(|_| !rows.iter().any(|row| within(bounds, row)))
        {
            bounds = wgs84.grow(bounds, radius_km * 1000.0);
        }
        rows.retain(|row| within(bounds, row));
    }
    let mut stations: Vec<Station> = rows
        .iter()
        .map(|row| describe(row, row.code_site.as_deref().and_then(|code| sites.get(code)).copied(), source))
        .collect();
    if let Some(mask) = &source.mask_path {
        stations = super::mask::keep_inside(mask, stations)?;
    }

    let by_code: HashMap<&str, &StationRow> =
        rows.iter().map(|row| (row.code_station.as_str(), row)).collect();
    let total = stations.len() as u64;
    let window = stage.window();
    let mut with_data = 0;
    let mut kept = Vec::new();
    for mut station in stations {
        if keys.max_stations.is_some_and(|most| with_data >= most) {
            cx.notice(format!(
                "stopped at `max_stations`, leaving out {} Hub'Eau stations",
                total - kept.len() as u64
            ));
            break;
        }
        (cx.progress)("Hub'Eau record lengths", kept.len() as u64, Some(total));
        let closed = keys.require_observations
            && window.is_some_and(|window| !by_code[station.id.as_str()].in_service_during(window));
        let counted = if closed {
            hubeau::Count::default()
        } else {
            service.count(&station.id, &keys.product, window)?
        };
        let values_per_year = if keys.product.ends_with('M') { 12.0 } else { DAYS_PER_YEAR };
        let values = counted.values as f64;
        station.observer.record = Record {
            years: Some(values / values_per_year),
            values: Some(values),
            start: counted.first_day,
            ..Record::default()
        };
        if counted.values == 0 && keys.require_observations {
            let dates = window.map(|(start, end)| format!(" from {start} to {end}")).unwrap_or_default();
            station.empty = Some(format!("Hub'Eau has no {} value{dates}", keys.product));
        }
        with_data += u32::from(counted.values > 0);
        kept.push(station);
    }
    Ok(kept)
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
        observer: Observer {
            label: row.libelle_station.clone(),
            source: Some("hubeau".to_owned()),
            variable: Some(source.keys.product.clone()),
            unit: Some(if is_stage { "mm" } else { "l/s" }.to_owned()),
            source_unit: source.keys.source_unit.clone(),
            ..Observer::default()
        },
        notes: InfluenceNotes {
            influence_generale_site: code(site.and_then(|site| site.influence_generale_site)),
            influence_locale_station: code(row.influence_locale_station),
            commentaire_influence_generale_site: site
                .and_then(|site| site.commentaire_influence_generale_site.clone()),
            commentaire_influence_locale_station: row.commentaire_influence_locale_station.clone(),
            commentaire_station: row.commentaire_station.clone(),
        },
        empty: None,
    }
}
