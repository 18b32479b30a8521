//! BD Topage, the French river network, through Sandre's WFS.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Mutex;
use std::time::Duration;

use geo::{Coord, LineString, Rect};
use roxmltree::{Document, Node};
use serde_json::Value;
use sitesel_base::Result;
use sitesel_base::download::{Download, Progress};
use sitesel_cache::Digest;
use sitesel_spatial::crs::looks_like_degrees;

use crate::http::{Service, escape, excerpt};
use crate::store::{Fetched, Store};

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

/// A box without a river is asked for again, this much wider, so that the nearest river is still known.
const WIDENINGS_M: [f64; 4] = [0.0, 1_500.0, 6_000.0, 24_000.0];
/// The reaches that only pass near a box never outnumber those in it by more than this.
const MAX_EXTRA_REACHES: usize = 2000;

type ReachLines = Vec<Vec<[f64; 2]>>;

/// The layer is renamed with each yearly edition.
pub fn layer_name() -> String {
    std::env::var("SITESEL_BDTOPAGE_LAYER")
        .unwrap_or_else(|_| "sa:TronconHydrographique_FXX_Topage2026".to_owned())
}

/// The lines of a download.
pub fn lines(store: &Store, download: &Download) -> Result<Vec<LineString>> {
    let reaches: Vec<ReachLines> = store.json(download)?;
    Ok(reaches.into_iter().flatten().map(LineString::from).collect())
}

fn corners(bounds: Rect) -> String {
    let low = bounds.min();
    let high = bounds.max();
    format!("{},{},{},{}", low.x.floor(), low.y.floor(), high.x.ceil(), high.y.ceil())
}

/// What release v1 downloaded for a box. It stopped paging too early, so some reaches may be missing.
pub fn incomplete_download(store: &Store, layer: &str, bounds: Rect) -> Option<Download> {
    store.held(&format!("BD Topage {layer} in {}", corners(bounds)))
}

/// A request for the reaches that meet some Lambert-93 boxes.
pub struct Query<'a> {
    pub store: &'a Store,
    pub layer: &'a str,
    pub boxes: Vec<Rect>,
    pub page_size: usize,
    pub progress: Progress<'a>,
}

impl Query<'_> {
    pub fn name(&self) -> String {
        let all: BTreeSet<String> = self.boxes.iter().copied().map(corners).collect();
        match all.first() {
            Some(only) if all.len() == 1 => format!("BD Topage {}, all reaches in {only}", self.layer),
            _ => format!(
                "BD Topage {}, all reaches in {} boxes ({})",
                self.layer,
                all.len(),
                Digest::of_json(&all).short()
            ),
        }
    }

    pub fn download(&self) -> Result<Download> {
        let name = self.name();
        self.store.obtain(&name, &SERVICE, CREDIT, || {
            let mut reaches = BTreeMap::new();
            for (index, &bounds) in self.boxes.iter().enumerate() {
                if self.boxes.len() > 1 {
                    (self.progress)("BD Topage boxes", index as u64, Some(self.boxes.len() as u64));
                }
                reaches.extend(self.in_or_near(&name, bounds)?);
            }
            if reaches.is_empty() {
                self.store.forget_pieces(&name);
                return Err(
                    SERVICE.failure("it has no river near the outlets; it covers mainland France only")
                );
            }
            let fetched = self.store.put_json(&reaches.into_values().collect::<Vec<ReachLines>>())?;
            Ok(Fetched { edition: Some(self.layer.to_owned()), ..fetched })
        })
    }

    fn in_or_near(&self, name: &str, bounds: Rect) -> Result<BTreeMap<String, ReachLines>> {
        for widening_m in WIDENINGS_M {
            let margin = Coord { x: widening_m, y: widening_m };
            let reaches = self.in_box(name, Rect::new(bounds.min() - margin, bounds.max() + margin))?;
            if !reaches.is_empty() {
                return Ok(reaches);
            }
        }
        Ok(BTreeMap::new())
    }

    /// The reaches that meet a box, by id.
    ///
    /// MapServer pages through the reaches whose bounding boxes meet the box, but it sends and counts only
    /// those that really do. So pages come short, and go on beyond the announced count.
    fn in_box(&self, name: &str, bounds: Rect) -> Result<BTreeMap<String, ReachLines>> {
        let base = SERVICE.base();
        let joiner = if base.contains('?') { '&' } else { '?' };
        let query = format!(
            "{base}{joiner}SERVICE=WFS&VERSION=2.0.0&REQUEST=GetFeature&TYPENAMES={}&\
             SRSNAME={LAMBERT_93_URN}&BBOX={},{LAMBERT_93_URN}",
            escape(self.layer),
            corners(bounds)
        );
        let hits = format!("{query}&RESULTTYPE=hits");
        let total: usize = self.store.page(name, &hits, || SERVICE.get(&hits, parse_hits))?;

        let mut reaches = BTreeMap::new();
        let mut received = 0;
        let mut start = 0;
        while received < total && start < 2 * total + MAX_EXTRA_REACHES {
            if self.boxes.len() == 1 {
                (self.progress)("BD Topage reaches", received as u64, Some(total as u64));
            }
            let count = self.page_size;
            let url = format!("{query}&SORTBY=gid&COUNT={count}&STARTINDEX={start}&OUTPUTFORMAT=geojson");
            let page = self.store.page(name, &url, || SERVICE.get(&url, parse_page))?;
            received += page.len();
            reaches.extend(page);
            start += count;
        }
        if reaches.len() < total.max(received) {
            self.store.forget_pieces(name);
            let counts = format!("{} distinct of {received} received and {total} announced", reaches.len());
            return Err(SERVICE.failure(format!("its pages repeat or omit reaches: {counts}")));
        }
        Ok(reaches)
    }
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

fn parse_page(body: &[u8]) -> std::result::Result<Vec<(String, ReachLines)>, String> {
    let page: Value = serde_json::from_slice(body).unwrap_or_default();
    let features =
        page["features"].as_array().ok_or_else(|| format!("it answered with an error: {}", excerpt(body)))?;

    let line = |points: &Value| -> Option<Vec<[f64; 2]>> {
        points.as_array()?.iter().map(|point| Some([point[0].as_f64()?, point[1].as_f64()?])).collect()
    };
    let reach = |feature: &Value| {
        let coordinates = &feature["geometry"]["coordinates"];
        let lines: ReachLines = match feature["geometry"]["type"].as_str() {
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
fn into_lambert_93(lines: ReachLines) -> Option<ReachLines> {
    use sitesel_spatial::crs::Crs;
    use sitesel_spatial::crs::Reprojection;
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
