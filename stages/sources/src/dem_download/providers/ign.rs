//! IGN's DEMs of France, in one archive for each department: BD ALTI at 25 m, and RGE ALTI at 5 m and 1 m.

use std::path::{Path, PathBuf};

use geo::Rect;
use sitesel_base::download::Download;
use sitesel_base::{Error, Result};
use sitesel_config::{Config, DemSource, IgnDataset};
use sitesel_model::contract::Context;
use sitesel_spatial::crs::{Crs, LAMBERT_93};
use sitesel_spatial::france;
use sitesel_spatial::geometry::describe;
use sitesel_web::ign;

use super::ign_archive;
use super::provider::{DemRequest, Provider};

/// The built-in outlines may miss a sliver of a department.
const OUTLINE_ERROR_M: f64 = 500.0;

pub struct Ign;

impl Provider for Ign {
    fn source(&self) -> DemSource {
        DemSource::Ign
    }

    fn name(&self) -> &'static str {
        "ign"
    }

    fn crs(&self) -> &'static str {
        LAMBERT_93
    }

    fn resolution_m(&self, config: &Config) -> u32 {
        let wanted_m = config.site_selection.dem.resolution_m;
        let wanted_m = match config.data_dem() {
            Some(entry) if entry.dataset == IgnDataset::BdAlti => return 25,
            Some(entry) => entry.resolution_m.or(wanted_m).unwrap_or(5.0).min(5.0),
            None => wanted_m.unwrap_or(25.0),
        };
        [25, 5].into_iter().find(|&product_m| wanted_m >= f64::from(product_m)).unwrap_or(1)
    }

    fn coarsest_m(&self) -> u32 {
        25
    }

    fn fetch(&self, cx: &Context<'_>, request: &DemRequest<'_>) -> Result<Vec<Download>> {
        let archive = |code: &String| ign::archive(request.store, request.resolution_m, code, cx.progress);
        departments(request)?.iter().map(archive).collect()
    }

    fn pending(&self, request: &DemRequest<'_>) -> Vec<String> {
        let codes = departments(request).unwrap_or_default();
        let names = codes.iter().map(|code| ign::request_name(request.resolution_m, code));
        names.filter(|name| request.store.would_fetch(name)).collect()
    }

    fn unpack(
        &self,
        download: &Download,
        files: Vec<PathBuf>,
        window: Rect,
        scratch: &Path,
    ) -> Result<Vec<PathBuf>> {
        ign_archive::unpack(&download.name, &files, window, scratch)
    }
}

/// The departments that the campaign names, or else those that meet the box.
fn departments(request: &DemRequest<'_>) -> Result<Vec<String>> {
    if !request.departments.is_empty() {
        return Ok(request.departments.to_vec());
    }
    let reach = Crs::lambert_93()?.grow(request.window, OUTLINE_ERROR_M);
    let meeting = france::departments().filter(|department| department.meets(reach));
    let codes: Vec<String> = meeting.map(|department| department.code.to_owned()).collect();
    if codes.is_empty() {
        return Err(Error::input(
            format!(
                "the box {} (EPSG:2154) is outside mainland France and Corsica",
                describe(request.window)
            ),
            "check `territory.crs`, or use `dem.source = \"copernicus\"`",
        ));
    }
    Ok(codes)
}
