//! Gauges and daily flows from the Hydrology API of England's Environment Agency.

use std::cell::OnceCell;
use std::collections::{BTreeMap, HashMap};
use std::sync::Mutex;
use std::time::Duration;

use geo::Rect;
use jiff::civil::Date;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use sitesel_base::download::Download;
use sitesel_base::{Result, dates};

use crate::http::{Service, escape, excerpt};
use crate::ogc::{DailyFlow, GaugeRow, GaugeSeries, Gauges, box_corners, is_within};
use crate::store::Store;

pub static SERVICE: Service = Service {
    name: "Environment Agency",
    variable: "SITESEL_EA_URL",
    address: "https://environment.data.gov.uk/hydrology/id",
    interval: Duration::from_secs(1),
    patience: Duration::from_secs(90),
    last_request: Mutex::new(None),
};

const CREDIT: &str = "Stations and flows: Environment Agency, Open Government Licence 3.0";
/// The end of the name of a station's daily means. Its minima and maxima lie beside them.
const DAILY_MEANS: &str = "-flow-m-86400-m3s-qualified";
const MAX_STATIONS: usize = 10_000;
const DOUBTFUL_QUALITIES: [&str; 2] = ["Estimated", "Suspect"];

#[derive(Clone, Serialize, Deserialize)]
struct Station {
    /// Its number in the National River Flow Archive if no other station shares that, or else its notation.
    id: String,
    notation: String,
    /// Several stations at one place may share it.
    guid: String,
    name: Option<String>,
    position: [f64; 2],
    area_km2: Option<f64>,
}

impl Station {
    fn to_row(&self) -> GaugeRow {
        GaugeRow {
            id: self.id.clone(),
            name: self.name.clone(),
            position: self.position,
            area_km2: self.area_km2,
        }
    }
}

pub struct Client<'a> {
    store: &'a Store,
    stations: OnceCell<(Vec<Station>, Download)>,
}

impl<'a> Client<'a> {
    pub fn new(store: &'a Store) -> Self {
        Self { store, stations: OnceCell::new() }
    }

    /// The gauges in a box of degrees.
    pub fn gauges_in(&self, bounds: Rect) -> Result<(Gauges, Download)> {
        let (stations, download) = self.stations()?;
        let corners = box_corners(bounds);
        let rows =
            stations.iter().filter(|station| is_within(corners, station.position)).map(Station::to_row);
        Ok((Gauges { rows: rows.collect(), without_flows: 0 }, download.clone()))
    }

    /// The gauge that has an id or a notation, if there is one.
    pub fn gauge_named(&self, id: &str) -> Result<(Option<GaugeRow>, Download)> {
        Ok((self.station(id)?.map(Station::to_row), self.stations()?.1.clone()))
    }

    /// The daily means of a gauge within a window, in m³/s. Empty if it has none.
    pub fn series(&self, id: &str, window: Option<(Date, Date)>) -> Result<(Vec<GaugeSeries>, Download)> {
        let during = window.map(|(start, end)| format!(" from {start} to {end}")).unwrap_or_default();
        self.stored(&format!("Environment Agency daily flows at {id}{during}"), || {
            let Some(measure) = self.daily_measure(id)? else { return Ok(Vec::new()) };
            let dates = window
                .map(|(start, end)| format!("mineq-date={start}&maxeq-date={end}&"))
                .unwrap_or_default();
            let url =
                format!("{}/measures/{}/readings?{dates}_limit=2000000", SERVICE.base(), escape(&measure));
            let mut flows = SERVICE.get(&url, daily_flows)?;
            flows.retain(|flow| window.is_none_or(|(start, end)| (start..=end).contains(&flow.day)));
            Ok(if flows.is_empty() { Vec::new() } else { vec![GaugeSeries { id: String::new(), flows }] })
        })
    }

    fn daily_measure(&self, id: &str) -> Result<Option<String>> {
        let Some(station) = self.station(id)? else { return Ok(None) };
        let measures =
            SERVICE.get(&format!("{}/measures?station={}", SERVICE.base(), escape(&station.guid)), items)?;
        let is_listed = |name: &String| measures.iter().any(|measure| measure["notation"] == name.as_str());
        Ok([&station.notation, &station.guid]
            .map(|start| format!("{start}{DAILY_MEANS}"))
            .into_iter()
            .find(is_listed))
    }

    fn station(&self, id: &str) -> Result<Option<&Station>> {
        Ok(self.stations()?.0.iter().find(|station| station.id == id || station.notation == id))
    }

    /// England has about 1,100, so one list serves every box.
    fn stations(&self) -> Result<&(Vec<Station>, Download)> {
        if let Some(known) = self.stations.get() {
            return Ok(known);
        }
        let url =
            format!("{}/stations.json?observedProperty=waterFlow&_limit={MAX_STATIONS}", SERVICE.base());
        let listed = self.stored("Environment Agency flow gauges", || SERVICE.get(&url, stations))?;
        Ok(self.stations.get_or_init(|| listed))
    }

    fn stored<T: Serialize + DeserializeOwned>(
        &self,
        name: &str,
        fetch: impl FnOnce() -> Result<T>,
    ) -> Result<(T, Download)> {
        self.store.obtain_json(name, &SERVICE, CREDIT, fetch)
    }
}

fn items(body: &[u8]) -> std::result::Result<Vec<Value>, String> {
    #[derive(Deserialize)]
    struct Answer {
        items: Vec<Value>,
    }
    let answer: Answer = serde_json::from_slice(body)
        .map_err(|cause| format!("its answer is not a list of items ({cause}): {}", excerpt(body)))?;
    Ok(answer.items)
}

/// Any property may be a list, of which the first counts.
fn first(value: &Value) -> &Value {
    if value.is_array() { &value[0] } else { value }
}

fn text(value: &Value) -> Option<String> {
    match first(value) {
        Value::String(text) => Some(text.clone()),
        Value::Number(number) => Some(number.to_string()),
        _ => None,
    }
}

fn number(value: &Value) -> Option<f64> {
    text(value)?.parse().ok().filter(|number: &f64| number.is_finite())
}

fn stations(body: &[u8]) -> std::result::Result<Vec<Station>, String> {
    let items = items(body)?;
    let mut uses_of_number = HashMap::<String, usize>::new();
    for number in items.iter().filter_map(|item| text(&item["nrfaStationID"])) {
        *uses_of_number.entry(number).or_default() += 1;
    }
    let station = |item: &Value| {
        let notation = text(&item["notation"])?;
        let own_number = text(&item["nrfaStationID"]).filter(|number| uses_of_number[number] == 1);
        Some(Station {
            id: own_number.unwrap_or_else(|| notation.clone()),
            guid: text(&item["stationGuid"]).unwrap_or_else(|| notation.clone()),
            notation,
            name: match (text(&item["riverName"]), text(&item["label"])) {
                (Some(river), Some(place)) => Some(format!("{river} at {place}")),
                (_, place) => place,
            },
            position: [number(&item["long"])?, number(&item["lat"])?],
            area_km2: number(&item["catchmentArea"]),
        })
    };
    let mut stations: Vec<Station> = items.iter().filter_map(station).collect();
    if stations.is_empty() {
        return Err("its list has no station with a notation and a position".to_owned());
    }
    if items.len() >= MAX_STATIONS {
        return Err(format!("its list of stations is cut at {MAX_STATIONS}"));
    }
    stations.sort_by(|a, b| a.id.cmp(&b.id));
    Ok(stations)
}

/// In the order of their days. A day starts at 09:00.
fn daily_flows(body: &[u8]) -> std::result::Result<Vec<DailyFlow>, String> {
    let mut flows = BTreeMap::new();
    for reading in items(body)? {
        let day = reading["date"].as_str().and_then(dates::parse).ok_or("one of its readings has no date")?;
        let quality = reading["quality"].as_str().unwrap_or_default();
        if let Some(flow) = number(&reading["value"])
            && quality != "Missing"
        {
            let is_doubtful =
                DOUBTFUL_QUALITIES.contains(&quality) || reading["completeness"] == "Incomplete";
            flows.insert(day, DailyFlow { day, flow, is_doubtful });
        }
    }
    Ok(flows.into_values().collect())
}
