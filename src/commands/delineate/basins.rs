//! Reads the basins back from the files of their campaign.

use std::collections::HashMap;
use std::fs;
use std::path::Path;

use serde::Serialize;
use serde_json::{Map, Value};
use sitesel_base::Error as StageError;

use crate::error::Result;

const DESCRIPTORS: [&str; 14] = [
    "outlet_snap_distance_m",
    "strahler_order",
    "elevation_min_m",
    "elevation_mean_m",
    "elevation_max_m",
    "mean_slope_deg",
    "drainage_density_km_per_km2",
    "longest_flow_path_km",
    "relief_m",
    "hypsometric_integral",
    "elongation_ratio",
    "centroid_lon",
    "centroid_lat",
    "basin_confidence",
];

#[derive(Serialize)]
pub struct Basin {
    pub site_id: String,
    pub area_km2: f64,
    /// The final outlet.
    pub lon: f64,
    pub lat: f64,
    pub truncated: bool,
    pub warnings: Vec<String>,
    #[serde(flatten)]
    descriptors: Map<String, Value>,
}

impl Basin {
    /// The probability that it is right. `None` if the point has a reported area.
    pub fn confidence(&self) -> Option<f64> {
        self.descriptors["basin_confidence"].as_f64()
    }

    /// The distance from the point to the final outlet.
    pub fn moved_m(&self) -> f64 {
        self.descriptors["outlet_snap_distance_m"].as_f64().unwrap_or_default()
    }
}

/// A point that has no basin.
#[derive(Serialize)]
pub struct Failed {
    pub site_id: String,
    pub reason: String,
}

fn text(value: &Value) -> String {
    value.as_str().unwrap_or_default().to_owned()
}

fn features(folder: &Path, layer: &str) -> Result<Vec<Value>> {
    let path = folder.join(format!("{layer}.geojson"));
    let bytes = fs::read(&path).map_err(StageError::reading(&path))?;
    let mut layer: Value = serde_json::from_slice(&bytes).map_err(StageError::reading(&path))?;
    Ok(layer["features"].as_array_mut().map(std::mem::take).unwrap_or_default())
}

fn warnings_by_site(folder: &Path) -> Result<HashMap<String, Vec<String>>> {
    let audit = folder.join("criteria_components.jsonl");
    let lines = fs::read_to_string(&audit).map_err(StageError::reading(&audit))?;
    let checks = lines.lines().filter_map(|line| serde_json::from_str::<Value>(line).ok());
    let mut warnings: HashMap<String, Vec<String>> = HashMap::new();
    for check in checks.filter(|check| check["criterion_status"] == "warning") {
        warnings.entry(text(&check["site_id"])).or_default().push(text(&check["reason"]));
    }
    Ok(warnings)
}

/// In the order of their ids.
pub fn read(folder: &Path) -> Result<Vec<Basin>> {
    let id_of = |feature: &Value| text(&feature["properties"]["site_id"]);
    let outlets: HashMap<String, Value> =
        features(folder, "selected_outlets")?.into_iter().map(|outlet| (id_of(&outlet), outlet)).collect();
    let mut warnings = warnings_by_site(folder)?;
    let mut basins = Vec::new();
    for feature in features(folder, "selected_basins")? {
        let site_id = id_of(&feature);
        let properties = &feature["properties"];
        let degrees = |axis: usize| outlets.get(&site_id)?["geometry"]["coordinates"][axis].as_f64();
        basins.push(Basin {
            area_km2: properties["area_km2"].as_f64().unwrap_or(f64::NAN),
            lon: degrees(0).unwrap_or(f64::NAN),
            lat: degrees(1).unwrap_or(f64::NAN),
            truncated: properties["truncated"] == true,
            warnings: warnings.remove(&site_id).unwrap_or_default(),
            descriptors: DESCRIPTORS
                .into_iter()
                .map(|name| (name.to_owned(), properties[name].clone()))
                .collect(),
            site_id,
        });
    }
    basins.sort_by(|a, b| a.site_id.cmp(&b.site_id));
    Ok(basins)
}

pub fn read_failed(folder: &Path) -> Result<Vec<Failed>> {
    let failed = |outlet: Value| Failed {
        site_id: text(&outlet["properties"]["site_id"]),
        reason: text(&outlet["properties"]["decision_reason"]),
    };
    Ok(features(folder, "rejected_outlets")?.into_iter().map(failed).collect())
}
