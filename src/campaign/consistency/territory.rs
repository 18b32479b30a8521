//! Checks that the keys of `territory` describe one region.

use sitesel_config::{TerritoryKeys, TerritoryMode};
use sitesel_spatial::france;

use super::Checker;

impl Checker<'_> {
    /// Checks the territory's keys, and gives French regions and departments their usual names.
    pub(super) fn check_territory(&mut self, territory: &mut TerritoryKeys, may_be_left_out: bool) {
        let keys = [
            (TerritoryMode::Bbox, "territory.bbox", territory.bbox.is_some()),
            (TerritoryMode::PolygonFile, "territory.polygon_file", territory.polygon_file.is_some()),
            (TerritoryMode::AdminDepartments, "territory.departments", !territory.departments.is_empty()),
            (TerritoryMode::AdminRegions, "territory.regions", !territory.regions.is_empty()),
        ];
        if !self.places.has("territory.mode") {
            let Some(&(mode, ..)) = keys.iter().find(|(.., given)| *given) else {
                return self.require(
                    may_be_left_out,
                    "territory",
                    "is missing, and there is no local DEM to stand for it",
                    "set `territory.bbox`, `polygon_file`, `regions` or `departments`; or set `dem.path`",
                );
            };
            territory.mode = mode;
        }
        for (mode, key, given) in keys.into_iter().filter(|(mode, ..)| *mode == territory.mode) {
            self.require(
                given,
                key,
                &format!("is missing, and `territory.mode` is {}", mode.as_str()),
                "add it, or choose another mode",
            );
        }
        match territory.mode {
            TerritoryMode::AdminRegions => {
                self.use_french_names("territory.regions", &mut territory.regions, france::region)
            }
            TerritoryMode::AdminDepartments => {
                self.use_french_names("territory.departments", &mut territory.departments, france::department)
            }
            TerritoryMode::Bbox => {
                let ordered = territory.bbox.is_none_or(|[west, south, east, north]| {
                    let crosses_antimeridian =
                        (90.0..=180.0).contains(&west) && (-180.0..=-90.0).contains(&east);
                    (west < east || crosses_antimeridian)
                        && south < north
                        && (east - west).max(north - south) < 1e12
                });
                return self.require(
                    ordered,
                    "territory.bbox",
                    "its corners are out of order",
                    "write [xmin, ymin, xmax, ymax]: west, south, east, north",
                );
            }
            TerritoryMode::PolygonFile => return,
        }
        self.require(
            territory.country.is_none() || territory.in_france(),
            "territory.country",
            "regions and departments are those of France",
            "write \"FR\", or use mode `bbox` or `polygon_file`",
        );
    }
}
