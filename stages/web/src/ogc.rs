//! Gauges and daily flows from a server of OGC API Features.
//!
//! Such a server ignores a parameter that it does not know, so each row is checked against what was asked.

use std::collections::{BTreeMap, HashSet};

use geo::Rect;
use jiff::civil::Date;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use sitesel_base::download::Download;
use sitesel_base::{Result, dates};
use sitesel_spatial::crs::looks_like_degrees;

use crate::agencies::{Agency, CANAL, DITCH, Filter, SITE_TYPE, TIDAL_STREAM};
use crate::http::{escape, excerpt};
use crate::request::Request;
use crate::store::Store;

/// No list of gauges and no series is as long, so the server has ignored the question.
const MAX_ROWS: usize = 500_000;
/// USGS has used this number for a day without a value.
const NO_VALUE: f64 = -999_999.0;

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct FeatureCollection {
    features: Vec<Feature>,
    #[serde(default)]
    links: Vec<Value>,
    number_matched: Option<usize>,
}

#[derive(Deserialize)]
struct Feature {
    #[serde(default)]
    id: Value,
    #[serde(default)]
    geometry: Value,
    properties: Value,
}

/// What is kept of an answer.
#[derive(Serialize, Deserialize)]
struct Page<T> {
    rows: Vec<T>,
    received: usize,
    matched: Option<usize>,
    next: Option<String>,
}

#[derive(Serialize, Deserialize)]
pub struct GaugeRow {
    pub id: String,
    pub name: Option<String>,
    /// Longitude and latitude.
    pub position: [f64; 2],
    pub area_km2: Option<f64>,
}

#[derive(Default, Serialize, Deserialize)]
pub struct Gauges {
    /// Sorted by id.
    pub rows: Vec<GaugeRow>,
    /// How many sites are left out, as the agency lists no daily flow for them.
    pub without_flows: usize,
}

/// The sites with daily flows that USGS does not list as plain streams.
#[derive(Default, Serialize, Deserialize)]
pub struct OtherStreams {
    pub tidal: Vec<GaugeRow>,
    pub canals_and_ditches: usize,
}

/// A day with a value, in the agency's unit.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct DailyFlow {
    pub day: Date,
    pub flow: f64,
    pub is_doubtful: bool,
}

#[derive(Serialize, Deserialize)]
pub struct GaugeSeries {
    /// Empty if the agency has one series for each gauge.
    pub id: String,
    /// In the order of their days.
    pub flows: Vec<DailyFlow>,
}

impl Feature {
    fn text(&self, property: &str) -> Option<&str> {
        self.properties[property].as_str()
    }

    /// USGS writes its flows as text.
    fn number(&self, property: &str) -> Option<f64> {
        let value = &self.properties[property];
        value.as_f64().or_else(|| value.as_str()?.trim().parse().ok()).filter(|number| number.is_finite())
    }

    fn passes(&self, filter: Filter) -> bool {
        filter.iter().all(|(property, wanted)| self.text(property).is_none_or(|value| value == *wanted))
    }
}

fn query_of(filter: Filter) -> String {
    filter.iter().map(|(property, value)| format!("&{property}={value}")).collect()
}

/// West, south, east and north, rounded outward. Across the antimeridian, the west is beyond the east.
pub(crate) fn box_corners(bounds: Rect) -> [f64; 4] {
    const PER_DEGREE: f64 = 10_000.0;
    let wrap = |lon: f64| if lon.abs() > 180.0 { (lon + 180.0).rem_euclid(360.0) - 180.0 } else { lon };
    let down = |degrees: f64| (degrees * PER_DEGREE + 1e-6).floor() / PER_DEGREE;
    let up = |degrees: f64| (degrees * PER_DEGREE - 1e-6).ceil() / PER_DEGREE;
    let [west, east] =
        if bounds.width() >= 360.0 { [-180.0, 180.0] } else { [bounds.min().x, bounds.max().x].map(wrap) };
    [down(west), down(bounds.min().y.max(-90.0)), up(east), up(bounds.max().y.min(90.0))]
}

pub(crate) fn is_within([west, south, east, north]: [f64; 4], [lon, lat]: [f64; 2]) -> bool {
    let fits_longitude = if west <= east { (west..=east).contains(&lon) } else { lon >= west || lon <= east };
    fits_longitude && (south..=north).contains(&lat)
}

pub struct Client<'a> {
    pub agency: &'static Agency,
    pub store: &'a Store,
}

impl Client<'_> {
    /// The gauges in a box of degrees.
    pub fn gauges_in(&self, bounds: Rect) -> Result<(Gauges, Download)> {
        let list = &self.agency.gauges;
        let corners = box_corners(bounds);
        let bbox = corners.map(|degrees| degrees.to_string()).join(",");
        let name = format!("{} gauges in {bbox}", self.agency.service.name);
        self.stored(&name, || {
            let query = format!("bbox={bbox}{}&{}", query_of(list.filter), list.options);
            let mut rows = self.all_rows(&name, list.collection, &query, |feature| {
                self.gauge(feature)
                    .filter(|row| feature.passes(list.filter) && is_within(corners, row.position))
            })?;
            rows.sort_by(|a, b| a.id.cmp(&b.id));
            rows.dedup_by(|a, b| a.id == b.id);
            let listed = rows.len();
            // If that list has none of them, it is not what it is taken for, and each site is asked instead.
            let with_flows = self.sites_with_flows(&name, &bbox)?;
            if rows.iter().any(|row| with_flows.contains(&row.id)) {
                rows.retain(|row| with_flows.contains(&row.id));
            }
            Ok(Gauges { without_flows: listed - rows.len(), rows })
        })
    }

    /// Whether the agency has [`OtherStreams`].
    pub fn has_other_streams(&self) -> bool {
        self.agency.gauges.filter.iter().any(|&(property, _)| property == SITE_TYPE)
    }

    /// `None` if downloads are off, and an earlier release fetched only the plain streams of this box.
    pub fn other_streams_in(&self, bounds: Rect) -> Result<Option<(OtherStreams, Download)>> {
        let list = &self.agency.gauges;
        let corners = box_corners(bounds);
        let bbox = corners.map(|degrees| degrees.to_string()).join(",");
        let name = format!("{} tidal streams, canals and ditches in {bbox}", self.agency.service.name);
        if self.store.is_offline() && self.store.would_fetch(&name) {
            return Ok(None);
        }
        let of_type = |site_type: &str| {
            let query = format!("bbox={bbox}&{SITE_TYPE}={site_type}&{}", list.options);
            self.all_rows(&name, list.collection, &query, |feature| {
                self.gauge(feature).filter(|row| {
                    feature.text(SITE_TYPE) == Some(site_type) && is_within(corners, row.position)
                })
            })
        };
        let fetch = || {
            let mut tidal = of_type(TIDAL_STREAM)?;
            let mut artificial = of_type(CANAL)?;
            artificial.extend(of_type(DITCH)?);
            if !tidal.is_empty() || !artificial.is_empty() {
                let with_flows = self.sites_with_flows(&name, &bbox)?;
                let may_have_flows = |row: &GaugeRow| with_flows.is_empty() || with_flows.contains(&row.id);
                tidal.retain(may_have_flows);
                artificial.retain(may_have_flows);
            }
            Ok(OtherStreams { tidal, canals_and_ditches: artificial.len() })
        };
        self.stored(&name, fetch).map(Some)
    }

    /// The gauge that has an id or a number, if there is one.
    pub fn gauge_named(&self, id: &str) -> Result<(Option<GaugeRow>, Download)> {
        let list = &self.agency.gauges;
        let number = id.strip_prefix(list.id_prefix).unwrap_or(id);
        let id = format!("{}{number}", list.id_prefix);
        let name = format!("{} gauge {id}", self.agency.service.name);
        self.stored(&name, || {
            let query = format!("{}={}&{}", list.number, escape(number), list.options);
            let is_wanted = |row: &GaugeRow| row.id == id;
            Ok(self
                .all_rows(&name, list.collection, &query, |feature| self.gauge(feature).filter(is_wanted))?
                .pop())
        })
    }

    /// The series of a gauge within a window, the longest first.
    pub fn series(&self, gauge: &str, window: Option<(Date, Date)>) -> Result<(Vec<GaugeSeries>, Download)> {
        let table = &self.agency.flows;
        let during = window.map(|(start, end)| format!(" from {start} to {end}")).unwrap_or_default();
        let name = format!("{} daily flows at {gauge}{during}", self.agency.service.name);
        self.stored(&name, || {
            let dates = window.map(|(start, end)| format!("&datetime={start}%2F{end}")).unwrap_or_default();
            let query = format!(
                "{}={}{}{dates}&{}",
                table.gauge,
                escape(gauge),
                query_of(table.filter),
                table.options
            );
            let rows = self.all_rows(&name, table.collection, &query, |feature| {
                let is_asked = feature.text(table.gauge) == Some(gauge) && feature.passes(table.filter);
                let flow = self.daily_flow(feature).filter(|_| is_asked)?;
                let series = table.series.and_then(|property| feature.text(property)).unwrap_or_default();
                window
                    .is_none_or(|(start, end)| (start..=end).contains(&flow.day))
                    .then(|| (series.to_owned(), flow))
            })?;
            let mut by_series = BTreeMap::<String, BTreeMap<Date, DailyFlow>>::new();
            for (series, flow) in rows {
                by_series.entry(series).or_default().insert(flow.day, flow);
            }
            let mut all: Vec<GaugeSeries> = by_series
                .into_iter()
                .map(|(id, days)| GaugeSeries { id, flows: days.into_values().collect() })
                .collect();
            all.sort_by_key(|series| std::cmp::Reverse(series.flows.len()));
            Ok(all)
        })
    }

    fn stored<T: Serialize + DeserializeOwned>(
        &self,
        name: &str,
        fetch: impl FnOnce() -> Result<T>,
    ) -> Result<(T, Download)> {
        let Agency { service, credit, .. } = self.agency;
        self.store.obtain_json(name, service, credit, fetch)
    }

    fn gauge(&self, feature: &Feature) -> Option<GaugeRow> {
        let list = &self.agency.gauges;
        let coordinates = &feature.geometry["coordinates"];
        let position = [coordinates[0].as_f64()?, coordinates[1].as_f64()?];
        let number =
            feature.text(list.number).or_else(|| feature.id.as_str()?.strip_prefix(list.id_prefix))?;
        // USGS also lists the gauges of other agencies, under their own prefixes.
        let own_id = feature.id.as_str().filter(|id| id.ends_with(&format!("-{number}")));
        looks_like_degrees(position.into()).then(|| GaugeRow {
            id: own_id.map_or_else(|| format!("{}{number}", list.id_prefix), str::to_owned),
            name: feature.text(list.name).map(str::to_owned),
            position,
            area_km2: feature.number(list.area).map(|area| area * list.area_unit_km2),
        })
    }

    /// `None` for a day without a flow.
    fn daily_flow(&self, feature: &Feature) -> Option<DailyFlow> {
        let table = &self.agency.flows;
        let flow = feature.number(table.value).filter(|&flow| flow != NO_VALUE)?;
        let flags = feature.properties[table.flag].to_string().to_lowercase();
        let mut words = flags.split(|letter: char| !letter.is_alphabetic());
        Some(DailyFlow {
            day: dates::parse(feature.text(table.day)?)?,
            flow: if table.is_single_precision { (flow as f32).to_string().parse().ok()? } else { flow },
            is_doubtful: words.any(|word| table.estimates.contains(&word)),
        })
    }

    /// Empty if the agency has no such list.
    fn sites_with_flows(&self, name: &str, bbox: &str) -> Result<HashSet<String>> {
        let Agency { gauges, flows, .. } = self.agency;
        let Some(collection) = gauges.series_collection else { return Ok(HashSet::new()) };
        let query = format!("bbox={bbox}{}&{}", query_of(flows.filter), gauges.options);
        let site = |feature: &Feature| {
            feature.text(flows.gauge).filter(|_| feature.passes(flows.filter)).map(str::to_owned)
        };
        Ok(self.rows_if_present(name, collection, &query, site)?.into_iter().flatten().collect())
    }

    fn all_rows<T: Serialize + DeserializeOwned>(
        &self,
        name: &str,
        collection: &str,
        query: &str,
        read: impl Fn(&Feature) -> Option<T>,
    ) -> Result<Vec<T>> {
        let absent = || self.agency.service.failure(format!("HTTP 404 for its collection {collection}"));
        self.rows_if_present(name, collection, query, read)?.ok_or_else(absent)
    }

    /// What `read` keeps of every page. Finished pages are kept under `name`, so that a later run goes on from there.
    fn rows_if_present<T: Serialize + DeserializeOwned>(
        &self,
        name: &str,
        collection: &str,
        query: &str,
        read: impl Fn(&Feature) -> Option<T>,
    ) -> Result<Option<Vec<T>>> {
        let service = self.agency.service;
        let base = service.base();
        let mut url = format!(
            "{}/collections/{collection}/items?f=json&{query}",
            base.trim_end_matches("/collections")
        );
        let flows = &self.agency.flows;
        let required =
            if collection == flows.collection { &[flows.gauge, flows.day, flows.value][..] } else { &[] };
        let mut seen = HashSet::new();
        let mut rows = Vec::new();
        let mut received = 0;
        let mut matched = None;
        let problem = loop {
            let fetch =
                || service.get_if_present(&self.request(&url), |body| parse_page(body, required, &read));
            let Some(page) = self.store.page(name, &url, fetch)? else {
                if seen.is_empty() {
                    return Ok(None);
                }
                break "has a page that does not exist".to_owned();
            };
            seen.insert(url.clone());
            rows.extend(page.rows);
            received += page.received;
            matched = matched.or(page.matched);
            match (page.next.filter(|_| page.received > 0), matched) {
                (None, Some(matched)) if matched != received => {
                    break format!("has {received} rows of {matched}");
                }
                (None, _) => return Ok(Some(rows)),
                (Some(next), _) => url = service.follow(&url, &next)?,
            }
            if seen.contains(&url) || received > MAX_ROWS {
                break "has no end".to_owned();
            }
        };
        self.store.forget_pieces(name);
        Err(service.failure(format!("its answer for {name} {problem}")))
    }

    fn request(&self, url: &str) -> Request {
        let variable = self.agency.key_variable;
        let key =
            variable.and_then(|variable| std::env::var(variable).ok()).filter(|key| !key.trim().is_empty());
        Request {
            if_busy: variable
                .filter(|_| key.is_none())
                .map(|variable| format!("a free key in {variable} allows more requests")),
            headers: Vec::from_iter(key.map(|key| ("X-Api-Key", key.trim().to_owned()))),
            ..Request::to(url)
        }
    }
}

/// If a `required` property were renamed, every gauge would seem to have no flows.
fn parse_page<T>(
    body: &[u8],
    required: &[&str],
    read: impl Fn(&Feature) -> Option<T>,
) -> std::result::Result<Page<T>, String> {
    let collection: FeatureCollection = serde_json::from_slice(body)
        .map_err(|cause| format!("its answer is not a page of features ({cause}): {}", excerpt(body)))?;
    let is_absent = |property: &&&str| {
        collection.features.iter().all(|feature| feature.properties.get(**property).is_none())
    };
    if let Some(property) = required.iter().find(is_absent)
        && !collection.features.is_empty()
    {
        return Err(format!("its rows have no property {property}"));
    }
    let next =
        collection.links.iter().find(|link| link["rel"] == "next").and_then(|link| link["href"].as_str());
    Ok(Page {
        rows: collection.features.iter().filter_map(read).collect(),
        received: collection.features.len(),
        matched: collection.number_matched,
        next: next.map(str::to_owned),
    })
}
