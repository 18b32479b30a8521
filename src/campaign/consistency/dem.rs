//! Checks that a campaign that routes water has a grid to route it on.

use sitesel_config::{Config, DataDemProvider, HydrologyMethod, IgnDataset};
use sitesel_spatial::france;

use super::Checker;

impl Checker<'_> {
    pub(super) fn check_dem(&mut self, config: &mut Config) {
        if let Some(entry) = config.data.as_mut().and_then(|data| data.dem.as_mut()?.sources.first_mut()) {
            let key = |name: &str| format!("data.dem.sources[0].{name}");
            if entry.source == DataDemProvider::Custom {
                return self.require(
                    entry.path.is_some(),
                    &key("path"),
                    "is missing, and the source is custom",
                    "give a raster or a folder of tiles",
                );
            }
            self.use_french_names(&key("regions"), &mut entry.regions, france::region);
            self.use_french_names(&key("departments"), &mut entry.departments, france::department);
            let offered: &[f64] = if entry.dataset == IgnDataset::BdAlti { &[25.0] } else { &[1.0, 5.0] };
            for (holds, name, only) in [
                (
                    entry.resolution_m.is_none_or(|metres| offered.contains(&metres)),
                    "resolution_m",
                    "25 m in bd-alti, and 1 or 5 m in rge-alti",
                ),
                (entry.country.eq_ignore_ascii_case("FR"), "country", "FR"),
                (entry.file_format.eq_ignore_ascii_case("ASC"), "file_format", "ASC"),
                (
                    entry
                        .crs
                        .as_ref()
                        .is_none_or(|crs| crs.ends_with("2154") || crs.eq_ignore_ascii_case("LAMB93")),
                    "crs",
                    "EPSG:2154",
                ),
            ] {
                self.require(
                    holds,
                    &key(name),
                    &format!("IGN offers only {only}"),
                    "change it, or leave it out",
                );
            }
            entry.crs = None;
        }
        let remedy = "set `dem.path` to a raster, or `dem.source` to \"ign_geoplateforme_dem\" (France) or \
                      \"copernicus\" (anywhere)";
        let campaign = &config.site_selection;
        if campaign.hydrology.method == HydrologyMethod::FlowDirections {
            return self.require(
                campaign.hydrology.flow_direction_path.is_some(),
                "hydrology.flow_direction_path",
                "is missing, and `hydrology.method` is flow_directions",
                "give a raster of D8 codes",
            );
        }
        self.require(
            !campaign.delineates() || config.dem_origin().is_some(),
            "dem.path",
            &format!("mode {} needs a DEM", campaign.input.mode.as_str()),
            remedy,
        );
    }
}
