//! What a provider of DEMs must do.

use std::path::{Path, PathBuf};

use geo::Rect;
use sitesel_base::Result;
use sitesel_base::download::Download;
use sitesel_config::{Config, DemSource};
use sitesel_model::contract::Context;
use sitesel_web::store::Store;

/// What to download.
pub struct DemRequest<'a> {
    pub store: &'a Store,
    pub resolution_m: u32,
    /// The box to cover, in the provider's CRS.
    pub window: Rect,
    /// The French departments that the campaign names, if any.
    pub departments: &'a [String],
}

pub trait Provider: Sync {
    /// Its value of `dem.source`.
    fn source(&self) -> DemSource;

    /// Its name in cache keys.
    fn name(&self) -> &'static str;

    /// The CRS of its rasters.
    fn crs(&self) -> &'static str;

    /// The resolution of the coarsest product that is as fine as the campaign asks.
    fn resolution_m(&self, config: &Config) -> u32;

    /// The resolution of its coarsest product.
    fn coarsest_m(&self) -> u32;

    fn fetch(&self, cx: &Context<'_>, request: &DemRequest<'_>) -> Result<Vec<Download>>;

    /// The names of the downloads that [`Provider::fetch`] would make. This must not contact the service.
    fn pending(&self, request: &DemRequest<'_>) -> Vec<String>;

    /// The rasters of one download that meet `window`. An archive is unpacked into `scratch`.
    /// By default, the downloaded files are the rasters.
    fn unpack(
        &self,
        _download: &Download,
        files: Vec<PathBuf>,
        _window: Rect,
        _scratch: &Path,
    ) -> Result<Vec<PathBuf>> {
        Ok(files)
    }
}
