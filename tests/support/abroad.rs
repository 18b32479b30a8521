//! The example tile and its gauges, moved to Canada and to England, for the stand-ins of their services. The flows are
//! made up.

use std::collections::BTreeMap;
use std::sync::LazyLock;

use jiff::ToSpan;
use jiff::civil::{Date, date};
use serde_json::{Value, json};

use super::land;
use super::server::{Reply, Request};
use super::space::{files_made_by, number};

/// The south-west corner to which the tile is moved.
#[derive(Clone, Copy)]
pub struct Place {
    west: i32,
    south: i32,
}

const CANADA: Place = Place { west: -116, south: 52 };
const ENGLAND: Place = Place { west: -2, south: 52 };
pub const PLACES: [Place; 2] = [CANADA, ENGLAND];
/// A degree of longitude is this much shorter there.
const STRETCH: f64 = 0.853;

struct Gauge {
    number: String,
    name: String,
    position: [f64; 2],
    area_km2: Option<f64>,
}

impl Place {
    pub fn shift_deg(self) -> [f64; 2] {
        [f64::from(self.west - 5), f64::from(self.south - 44)]
    }

    pub fn dem_tile(self) -> String {
        format!("Copernicus_DSM_COG_10_N{}_00_W{:03}_00_DEM", self.south, -self.west)
    }

    fn gauges(self) -> Vec<Gauge> {
        let [east, north] = self.shift_deg();
        let moved = |(index, gauge): (usize, super::space::CsvRow)| Gauge {
            number: (54_000 + index).to_string(),
            position: [number(&gauge, "lon") + east, number(&gauge, "lat") + north],
            area_km2: gauge["area_km2"].parse::<f64>().ok().map(|km2| km2 * STRETCH),
            name: gauge["name"].clone(),
        };
        land::gauges().into_iter().enumerate().map(moved).collect()
    }
}

pub fn dem_tile(name: &str) -> Option<Reply> {
    static TILES: LazyLock<BTreeMap<String, Vec<u8>>> = LazyLock::new(|| {
        files_made_by(|space| {
            for place @ Place { west, south } in PLACES {
                let corners = format!("{west} {} {} {south}", south + 1, west + 1);
                let files = format!("'{}' {}.tif", land::tile_path(), place.dem_tile());
                space
                    .shell(&format!(
                        "gdal_translate -q -outsize 600 600 -r average -a_ullr {corners} {files}"
                    ))
                    .ok();
            }
        })
    });
    Some((200, TILES.get(name)?.clone()))
}

/// The years 1979 to 2020. The flow is 2 m³/s, and a tenth more for each day of the month.
fn flows() -> impl Iterator<Item = (Date, f64)> {
    let days = date(1979, 1, 1).series(1.day()).take_while(|day| day.year() <= 2020);
    days.map(|day| (day, 2.0 + f64::from(day.day()) / 10.0))
}

pub fn geomet(request: &Request, collection: &str) -> Reply {
    let station = |gauge: Gauge| {
        json!({
            "geometry": {"coordinates": gauge.position},
            "properties": {"STATION_NUMBER": gauge.number, "STATION_NAME": gauge.name, "DRAINAGE_AREA_GROSS": gauge.area_km2},
        })
    };
    let day = |(day, flow): (Date, f64)| json!({"properties": {"STATION_NUMBER": request.query["STATION_NUMBER"], "DATE": day, "DISCHARGE": flow}});
    let features: Vec<Value> = match collection {
        "hydrometric-stations" => CANADA.gauges().into_iter().map(station).collect(),
        _ => flows().map(day).collect(),
    };
    (200, json!({"features": features}).to_string().into())
}

/// On the first of each month the flow is an estimate, and the last day of all is missing.
pub fn environment_agency(request: &Request, path: &[&str]) -> Reply {
    let station = |gauge: Gauge| {
        json!({
            "notation": format!("guid-{}", gauge.number),
            "nrfaStationID": gauge.number,
            "label": [gauge.name, "another name"],
            "long": gauge.position[0],
            "lat": gauge.position[1],
            "catchmentArea": gauge.area_km2,
        })
    };
    let measure = |statistic| json!({"notation": format!("{}-flow-{statistic}-86400-m3s-qualified", request.query["station"])});
    let reading = |(day, flow): (Date, f64)| match day.day() {
        _ if day == date(2020, 12, 31) => json!({"date": day, "value": 0, "quality": "Missing"}),
        1 => json!({"date": day, "value": flow, "quality": "Estimated"}),
        _ => json!({"date": day, "value": flow, "quality": "Good"}),
    };
    let items: Vec<Value> = match path {
        ["stations.json"] => ENGLAND.gauges().into_iter().map(station).collect(),
        ["measures"] => ["max", "m", "min"].map(measure).into(),
        ["measures", name, "readings"] if name.contains("-flow-m-") => flows().map(reading).collect(),
        _ => return (404, Vec::new()),
    };
    (200, json!({"items": items}).to_string().into())
}
