//! The example tile and its gauges, moved to North Carolina, for the stand-in of USGS. The flows are made up.

use std::collections::BTreeMap;
use std::sync::LazyLock;

use jiff::ToSpan;
use jiff::civil::date;
use serde_json::{Value, json};

use super::land;
use super::server::{Reply, Request};
use super::space::number;

pub const SHIFT_DEG: [f64; 2] = [-84.3, -8.6];
/// A degree of longitude is this much longer there.
const STRETCH: f64 = 1.136;
pub const TIDAL: &str = "02000001";
pub const CANAL: &str = "02000002";
const SQUARE_MILE_KM2: f64 = 2.589_988;

/// Each tile, with its part of the example tile and its corners.
pub const DEM_TILES: [(&str, &str); 4] = [
    ("Copernicus_DSM_COG_10_N36_00_W080_00_DEM", "0 0 180 240 -a_ullr -79.3 36.4 -79 36"),
    ("Copernicus_DSM_COG_10_N36_00_W079_00_DEM", "180 0 420 240 -a_ullr -79 36.4 -78.3 36"),
    ("Copernicus_DSM_COG_10_N35_00_W080_00_DEM", "0 240 180 360 -a_ullr -79.3 36 -79 35.4"),
    ("Copernicus_DSM_COG_10_N35_00_W079_00_DEM", "180 240 420 360 -a_ullr -79 36 -78.3 35.4"),
];

static FILES: LazyLock<BTreeMap<String, Vec<u8>>> = LazyLock::new(|| {
    super::space::files_made_by(|space| {
        space
            .shell(&format!("gdal_translate -q -outsize 600 600 -r average '{}' tile.tif", land::tile_path()))
            .ok();
        for (name, part) in DEM_TILES {
            space.shell(&format!("gdal_translate -q -srcwin {part} tile.tif {name}.tif")).ok();
        }
    })
});

pub fn file(name: &str) -> Reply {
    FILES.get(name).map_or((404, Vec::new()), |bytes| (200, bytes.clone()))
}

/// It ignores every box, as a server does with a parameter that it does not know. Its first site has no flows.
pub fn usgs(request: &Request, collection: &str) -> Reply {
    let gauges = land::gauges();
    let numbered = gauges.iter().enumerate().map(|(index, gauge)| (format!("020{index:05}"), gauge));
    let features: Vec<Value> = match collection {
        "monitoring-locations" => numbered
            .map(|(code, gauge)| {
                let area_mi2 = gauge["area_km2"].parse::<f64>().ok().map(|km2| km2 * STRETCH / SQUARE_MILE_KM2);
                json!({
                    "id": format!("USGS-{code}"),
                    "geometry": {"coordinates": [number(gauge, "lon") + SHIFT_DEG[0], number(gauge, "lat") + SHIFT_DEG[1]]},
                    "properties": {
                        "monitoring_location_number": code,
                        "monitoring_location_name": gauge["name"],
                        "drainage_area": area_mi2,
                        "site_type_code": site_type(&code),
                    },
                })
            })
            .collect(),
        "time-series-metadata" => numbered
            .skip(1)
            .map(|(code, _)| json!({"properties": {"monitoring_location_id": format!("USGS-{code}")}}))
            .collect(),
        _ => return daily(request),
    };
    (200, json!({"features": features}).to_string().into())
}

fn site_type(code: &str) -> &'static str {
    match code {
        TIDAL => "ST-TS",
        CANAL => "ST-CA",
        _ => "ST",
    }
}

/// The years 2009 to 2020, the latest first, in pages. A second series repeats the last month, and differs on its last day.
fn daily(request: &Request) -> Reply {
    const PAGE_ROWS: usize = 2500;
    let days = date(2020, 12, 31).series(-1.day()).take_while(|day| day.year() >= 2009);
    let rows = days.clone().map(|day| ("main", day)).chain(days.take(31).map(|day| ("other", day)));
    let cursor: usize = request.query.get("cursor").map_or(0, |cursor| cursor.parse().unwrap());
    let gauge = &request.query["monitoring_location_id"];
    let feature = |(series, day): (&str, jiff::civil::Date)| {
        let flow = if series == "other" && day.day() == 31 { 500 } else { 90 + i32::from(day.day()) };
        json!({"properties": {
            "time_series_id": series,
            "monitoring_location_id": gauge,
            "time": day,
            "value": flow.to_string(),
            "qualifier": (day.day() == 1).then_some(["ESTIMATED"]),
        }})
    };
    let features: Vec<Value> = rows.skip(cursor).take(PAGE_ROWS).map(feature).collect();
    let next = format!(
        "{}{}?monitoring_location_id={gauge}&cursor={}",
        request.base,
        request.path,
        cursor + PAGE_ROWS
    );
    let links = Vec::from_iter((features.len() == PAGE_ROWS).then(|| json!({"rel": "next", "href": next})));
    (200, json!({"features": features, "links": links}).to_string().into())
}
