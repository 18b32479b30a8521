//! The Copernicus DEM: the whole world at 30 m or 90 m, in tiles of one degree.

use std::path::Path;

use sitesel_base::Result;
use sitesel_base::download::Download;
use sitesel_config::{Config, DemSource};
use sitesel_grids::mosaic::Mosaic;
use sitesel_grids::raster_options::RasterOptions;
use sitesel_model::contract::Context;
use sitesel_spatial::crs::WGS_84;
use sitesel_web::copernicus;

use super::provider::{DemRequest, Provider};

pub struct Copernicus;

impl Provider for Copernicus {
    fn source(&self) -> DemSource {
        DemSource::Copernicus
    }

    fn name(&self) -> &'static str {
        "copernicus"
    }

    fn crs(&self) -> &'static str {
        WGS_84
    }

    fn resolution_m(&self, config: &Config) -> u32 {
        if config.site_selection.dem.resolution_m >= Some(90.0) { 90 } else { 30 }
    }

    fn coarsest_m(&self) -> u32 {
        90
    }

    fn fetch(&self, cx: &Context<'_>, request: &DemRequest<'_>) -> Result<Vec<Download>> {
        let (tiles, absent) = copernicus::tiles(
            request.store,
            request.resolution_m,
            request.window,
            cx.progress,
            decodes_to_its_last_cell,
        )?;
        if !absent.is_empty() {
            cx.notice(format!(
                "Copernicus has no tile {}: open sea, or land that only `dem.resolution_m = 90` covers",
                absent.join(", ")
            ));
        }
        Ok(tiles)
    }

    fn pending(&self, request: &DemRequest<'_>) -> Vec<String> {
        copernicus::pending(request.store, request.resolution_m, request.window)
    }
}

fn decodes_to_its_last_cell(path: &Path) -> bool {
    let tile = Mosaic::of(&[path.to_owned()], &RasterOptions::default());
    tile.is_ok_and(|tile| tile.read(&tile.frame).is_ok())
}
