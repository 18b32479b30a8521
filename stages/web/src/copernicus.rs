//! The Copernicus DEM on AWS: the world in tiles of one degree.

use std::collections::HashSet;
use std::path::Path;
use std::sync::Mutex;
use std::time::Duration;

use geo::Rect;
use sitesel_base::download::{Download, Progress};
use sitesel_base::{Error, Result};

use crate::http::{Service, excerpt};
use crate::store::{Fetched, Store};

const fn bucket(address: &'static str) -> Service {
    let interval = Duration::from_millis(50);
    let patience = Duration::from_secs(30);
    Service {
        name: "Copernicus DEM",
        variable: "SITESEL_COPERNICUS_URL",
        address,
        interval,
        patience,
        last_request: Mutex::new(None),
    }
}
static GLO_30: Service = bucket("https://copernicus-dem-30m.s3.amazonaws.com");
static GLO_90: Service = bucket("https://copernicus-dem-90m.s3.amazonaws.com");

/// The wording that the licence prescribes for a product that is derived from the DEM.
fn credit(resolution_m: u32) -> String {
    format!(
        "Elevation: produced using Copernicus WorldDEM-{resolution_m} © DLR e.V. 2010-2014 and © Airbus Defence and \
         Space GmbH 2014-2018 provided under COPERNICUS by the European Union and ESA; all rights reserved"
    )
}

fn service(resolution_m: u32) -> &'static Service {
    if resolution_m == 90 { &GLO_90 } else { &GLO_30 }
}

fn list_name(resolution_m: u32) -> String {
    format!("Copernicus GLO-{resolution_m} tile list")
}

/// The tiles that a box of degrees touches, whether or not they exist.
fn tile_names(resolution_m: u32, bounds: Rect) -> Vec<String> {
    let latitudes = bounds.min().y.max(-90.0).floor() as i32..bounds.max().y.min(90.0).ceil() as i32;
    let west = bounds.min().x.floor() as i32;
    let longitudes = west..(bounds.max().x.ceil() as i32).min(west.saturating_add(360));
    let name = |lat: i32, lon: i32| {
        let lon = (lon + 180).rem_euclid(360) - 180;
        let north = if lat < 0 { 'S' } else { 'N' };
        let east = if lon < 0 { 'W' } else { 'E' };
        format!(
            "Copernicus_DSM_COG_{}_{north}{:02}_00_{east}{:03}_00_DEM",
            resolution_m / 3,
            lat.abs(),
            lon.abs()
        )
    };
    latitudes.flat_map(|lat| longitudes.clone().map(move |lon| name(lat, lon))).collect()
}

pub fn pending(store: &Store, resolution_m: u32, bounds: Rect) -> Vec<String> {
    let list = list_name(resolution_m);
    let land: Option<HashSet<String>> = store.held(&list).and_then(|held| store.json(&held).ok());
    let tiles = tile_names(resolution_m, bounds)
        .into_iter()
        .filter(|name| land.as_ref().is_none_or(|land| land.contains(name)));
    std::iter::once(list).chain(tiles).filter(|name| store.would_fetch(name)).collect()
}

/// The tiles of a box, and the names of those that the bucket does not have. It gives no checksum, so `is_whole`
/// judges each file.
pub fn tiles(
    store: &Store,
    resolution_m: u32,
    bounds: Rect,
    progress: Progress<'_>,
    is_whole: fn(&Path) -> bool,
) -> Result<(Vec<Download>, Vec<String>)> {
    let service = service(resolution_m);
    let credit = credit(resolution_m);
    let list = store.obtain(&list_name(resolution_m), service, &credit, || {
        store.put_json(&service.get(&format!("{}/tileList.txt", service.base()), parse_list)?)
    })?;
    let land: HashSet<String> = store.json(&list)?;
    let (present, absent): (Vec<String>, _) =
        tile_names(resolution_m, bounds).into_iter().partition(|name| land.contains(name));
    if present.is_empty() {
        let problem = format!(
            "Copernicus DEM has no {resolution_m} m tile in {}: it is open sea, or withheld",
            sitesel_spatial::geometry::describe(bounds)
        );
        return Err(Error::input(
            problem,
            "check the box (longitude first), or try `dem.resolution_m = 90`, which covers all land",
        ));
    }
    let fetch = |name: &String| {
        store.obtain(name, service, &credit, || {
            let url = format!("{}/{name}/{name}.tif", service.base());
            let stored = store.put_url(service, &url, progress, |_, path| {
                if is_whole(path) { Ok(()) } else { Err(format!("{name} is not a whole GeoTIFF")) }
            })?;
            let file =
                stored.ok_or_else(|| service.failure(format!("HTTP 404 for the listed tile {url}")))?;
            Ok(Fetched { edition: Some(format!("GLO-{resolution_m}")), files: vec![file] })
        })
    };
    Ok((present.iter().map(fetch).collect::<Result<_>>()?, absent))
}

fn parse_list(body: &[u8]) -> std::result::Result<Vec<String>, String> {
    let names: Vec<String> = String::from_utf8_lossy(body).split_whitespace().map(str::to_owned).collect();
    let whole = !names.is_empty()
        && names.iter().all(|name| name.starts_with("Copernicus_") && name.ends_with("_DEM"));
    if whole { Ok(names) } else { Err(format!("its answer is not a list of tiles: {}", excerpt(body))) }
}
