//! BD Topage, the French river network, through Sandre's WFS.

use std::collections::BTreeMap;
use std::sync::Mutex;
use std::time::Duration;

use geo::{Coord, LineString, Rect};
use roxmltree::{Document, Node};
use serde_json::Value;

use super::http::{Service, escape, excerpt};
use super::store::{Download, Fetched, Store};
use crate::Result;
use crate::io::services::Progress;
use crate::spatial::crs::looks_like_degrees;

static SERVICE: Service = Service {
    name: "BD Topage (Sandre)",
    variable: "SITESEL_BDTOPAGE_URL",
    address: "https://services.sandre.eaufrance.fr/geo/sandre",
    interval: Duration::from_millis(200),
    // Counting the reaches of a region takes it tens of seconds.
    patience: Duration::from_secs(90),
    last_request: Mutex::new(None),
};
const CREDIT: &str = "Rivers: BD Topage (Sandre, OFB, IGN), Licence Ouverte 2.0";
const LAMBERT_93_URN: &str = "urn:ogc:def:crs:EPSG::2154";

type RiverLines = Vec<Vec<[f64; 2]>>;

/// The layer is renamed with each yearly edition.
pub fn layer_name() -> String {
    std::env::var("SITESEL_BDTOPAGE_LAYER")
        .unwrap_or_else(|_| "sa:TronconHydrographique_FXX_Topage2026".to_owned())
}

/// The lines that meet a Lambert-93 box.
pub fn reaches(
    store: &Store,
    layer: &str,
    bounds: Rect,
    page_size: u32,
    progress: Progress<'_>,
) -> Result<(Vec<LineString>, Download)> {
    let low = bounds.min();
    let high = bounds.max();
    let corners = format!("{},{},{},{}", low.x.floor(), low.y.floor(), high.x.ceil(), high.y.ceil());
    let download = store.obtain(&format!("BD Topage {layer} in {corners}"), &SERVICE, CREDIT, || {
        let base = SERVICE.base();
        let joiner = if base.contains('?') { '&' } else { '?' };
        let query = format!(
            "{base}{joiner}SERVICE=WFS&VERSION=2.0.0&REQUEST=GetFeature&TYPENAMES={}&\
             SRSNAME={LAMBERT_93_URN}&BBOX={corners},{LAMBERT_93_URN}",
            escape(layer)
        );
        let total = SERVICE.get(&format!("{query}&RESULTTYPE=hits"), parse_hits)?;
        if total == 0 {
            return Err(
                SERVICE.failure(format!("it has no river in {corners}; it covers mainland France only"))
            );
        }
        // A page may come back short while more remain, so the index advances by what was asked.
        let mut reaches = BTreeMap::new();
        let mut received = 0;
        for start in (0..total).step_by(page_size as usize) {
            progress("BD Topage reaches", start as u64, Some(total as u64));
            let url = format!("{query}&SORTBY=gid&COUNT={page_size}&STARTINDEX={start}&OUTPUTFORMAT=geojson");
            let page = SERVICE.get(&url, |body| parse_page(body, (total - start).min(page_size as usize)))?;
            received += page.len();
            reaches.extend(page);
        }
        // The count may cover a wider box than the pages do, but never twice as many reaches.
        if reaches.len() != received || received * 2 <= total {
            let counts = format!("{} distinct of {received} received and {total} announced", reaches.len());
            return Err(SERVICE.failure(format!("its pages repeat or omit reaches: {counts}")));
        }
        Ok(Fetched {
            edition: Some(layer.to_owned()),
            ..store.put_json(&reaches.into_values().collect::<Vec<RiverLines>>())?
        })
    })?;
    let reaches: Vec<RiverLines> = store.json(&download)?;
    Ok((reaches.into_iter().flatten().map(LineString::from).collect(), download))
}

/// An error may come under any HTTP status, as an `ExceptionReport` or a page of HTML.
fn parse_hits(body: &[u8]) -> std::result::Result<usize, String> {
    let text = String::from_utf8_lossy(body);
    let matched = |root: Node<'_, '_>| root.attribute("numberMatched")?.parse().ok();
    Document::parse(&text)
        .ok()
        .and_then(|document| matched(document.root_element()))
        .ok_or_else(|| format!("it answered with an error: {}", excerpt(body)))
}

/// A page may hold fewer reaches than are `due`, but a whole share of them does not vanish.
fn parse_page(body: &[u8], due: usize) -> std::result::Result<Vec<(String, RiverLines)>, String> {
    let page: Value = serde_json::from_slice(body).unwrap_or_default();
    let features =
        page["features"].as_array().ok_or_else(|| format!("it answered with an error: {}", excerpt(body)))?;
    if features.is_empty() && due >= 20 {
        return Err(format!("it answered with an empty page where {due} reaches were due"));
    }
    let line = |points: &Value| -> Option<Vec<[f64; 2]>> {
        points.as_array()?.iter().map(|point| Some([point[0].as_f64()?, point[1].as_f64()?])).collect()
    };
    let reach = |feature: &Value| {
        let coordinates = &feature["geometry"]["coordinates"];
        let lines: RiverLines = match feature["geometry"]["type"].as_str() {
            Some("LineString") => vec![line(coordinates)?],
            Some("MultiLineString") => coordinates.as_array()?.iter().map(line).collect::<Option<_>>()?,
            _ => Vec::new(),
        };
        let id =
            [&feature["properties"]["gid"], &feature["id"], coordinates].into_iter().find(|id| !id.is_null());
        Some((id.map(Value::to_string).unwrap_or_default(), into_lambert_93(lines)?))
    };
    features
        .iter()
        .map(reach)
        .collect::<Option<_>>()
        .ok_or_else(|| "it answered with unreadable geometry".to_owned())
}

/// GeoJSON may come in degrees, whatever CRS was asked for.
fn into_lambert_93(lines: RiverLines) -> Option<RiverLines> {
    use crate::spatial::crs::{Crs, Reprojection};
    thread_local! {
        static FROM_DEGREES: Option<Reprojection> = (|| Reprojection::new(&Crs::wgs84()?, &Crs::lambert_93()?))().ok();
    }
    let project = |[x, y]: [f64; 2]| {
        if !looks_like_degrees(Coord { x, y }) {
            return Some([x, y]);
        }
        // In mainland France the latitude is the larger number.
        let position = Coord { x: x.min(y), y: x.max(y) };
        FROM_DEGREES.with(|reprojection| reprojection.as_ref()?.point(position).map(Into::into))
    };
    lines.into_iter().map(|line| line.into_iter().map(project).collect()).collect()
}
