//! The CRS that a campaign gives to a grid.

use sitesel_spatial::crs::Crs;

#[derive(Clone, Default)]
pub struct CrsChoice {
    /// It replaces the one that the file declares.
    pub crs: Option<Crs>,
    /// The key that sets it, if there is one.
    pub key: Option<String>,
}

impl CrsChoice {
    pub fn how_to_set(&self) -> String {
        let key = self.key.as_deref().unwrap_or("crs");
        format!("set `{key}`, such as \"EPSG:2154\", or \"EPSG:4326\" for degrees")
    }
}
