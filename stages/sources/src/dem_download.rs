//! Downloads the DEM of a provider. A refresh that brings the same bytes gives the same artifact, so no
//! stage downstream runs again.

pub mod providers;

use std::path::{Path, PathBuf};

use geo::{BoundingRect, Rect};
use rayon::prelude::*;
use serde::Serialize;
use sitesel_base::download::{Download, DownloadAccess};
use sitesel_base::memory::GridNeeds;
use sitesel_base::{Error, Result};
use sitesel_cache::Cache;
use sitesel_config::{CachePolicy, Config, RequestExtent};
use sitesel_files::input_file::{InputFile, InputFiles};
use sitesel_grids::mask;
use sitesel_model::contract::{Context, Edge, Edges, NodeId, Remote, Stage};
use sitesel_model::dem::{DownloadedDem, Product};
use sitesel_model::site::SuppliedSites;
use sitesel_model::territory::Region;
use sitesel_spatial::crs::{Crs, LAMBERT_93, PointMover, Reprojection};
use sitesel_spatial::france;
use sitesel_spatial::geometry::{corners, describe, from_corners};
use sitesel_web::store::{FetchPolicy, Store};

use crate::addresses::fetch_policy;
use crate::territory_definition::TerritoryDefinition;
use providers::{DemRequest, Provider};

/// The margin round outlets if the campaign sets none. Their basins lie upstream of them.
const DEFAULT_OUTLET_MARGIN_KM: f64 = 25.0;

#[derive(Clone, Serialize)]
pub struct DemDownload {
    #[serde(rename = "dem")]
    product: Product,
    #[serde(rename = "dem.margin_km")]
    margin_km: f64,
    /// Replaces the box that the other keys give.
    #[serde(rename = "dem.grown_to", skip_serializing_if = "Option::is_none")]
    grown_to: Option<[f64; 4]>,
    #[serde(rename = "dem.request_extent")]
    extent: RequestExtent,
    #[serde(rename = "dem.resampled_to_m")]
    resampled_m: Option<f64>,
    #[serde(rename = "data.dem.mask_path")]
    mask: Option<InputFile>,
    #[serde(rename = "data.dem.departments")]
    departments: Vec<String>,
    #[serde(rename = "input.data_root")]
    download_root: Option<PathBuf>,
    #[serde(skip)]
    provider: &'static dyn Provider,
    #[serde(skip)]
    policy: CachePolicy,
    /// Lets `plan` name the downloads without opening an artifact.
    #[serde(skip)]
    territory: TerritoryDefinition,
}

/// What the download surrounds.
#[derive(Clone, Copy)]
pub enum Around {
    Territory(Edge<Region>),
    Outlets(Edge<SuppliedSites>),
}

impl Edges for Around {
    fn nodes(&self) -> Vec<NodeId> {
        match self {
            Self::Territory(edge) => edge.nodes(),
            Self::Outlets(edge) => edge.nodes(),
        }
    }
}

impl DemDownload {
    /// Returns `None` unless the DEM comes from a provider.
    pub fn new(
        config: &Config,
        extent: RequestExtent,
        grown_to: Option<[f64; 4]>,
        territory: &TerritoryDefinition,
        files: &mut InputFiles<'_>,
    ) -> Result<Option<Self>> {
        let Some(provider) = providers::of(config) else { return Ok(None) };
        let keys = &config.site_selection.dem;
        let entry = config.data_dem().cloned().unwrap_or_default();
        let resolution_m = provider.resolution_m(config);
        let refresh =
            keys.cache_policy != CachePolicy::CacheOnly && (keys.force_refresh || entry.force_refresh);
        let departments = if entry.departments.is_empty() {
            france::departments_of(&entry.regions)
        } else {
            entry.departments
        };
        Ok(Some(Self {
            product: Product { source: provider.name().to_owned(), resolution_m },
            margin_km: keys.margin_km,
            grown_to,
            extent,
            resampled_m: keys.resolution_m.filter(|&wanted_m| wanted_m > f64::from(resolution_m)),
            mask: entry.mask_path.map(|path| files.track(&path, "data.dem.sources.mask_path")).transpose()?,
            departments,
            download_root: config.site_selection.input.download_root(),
            provider,
            policy: if refresh { CachePolicy::Refresh } else { keys.cache_policy },
            territory: territory.clone(),
        }))
    }

    /// About how many columns and rows the DEM will have. `None` if that depends on the outlets.
    pub fn expected_size(&self) -> Result<Option<[usize; 2]>> {
        match self.extent {
            RequestExtent::Territory => self.size_of(self.territory_window()?).map(Some),
            RequestExtent::Outlets => Ok(None),
        }
    }

    fn store(&self, access: &DownloadAccess<'_>) -> Store {
        Store::new(access, self.download_root.as_deref(), fetch_policy(self.policy))
    }

    fn request<'a>(&'a self, store: &'a Store, window: Rect) -> DemRequest<'a> {
        DemRequest { store, resolution_m: self.product.resolution_m, window, departments: &self.departments }
    }

    fn uses_default_margin(&self) -> bool {
        self.extent == RequestExtent::Outlets && self.margin_km == 0.0 && self.mask.is_none()
    }

    /// The box to download. `bounds_in` gives the bounds of the territory or of the outlets in a CRS.
    fn window(&self, bounds_in: impl FnOnce(&Crs) -> Result<Rect>) -> Result<Rect> {
        if let Some(corners) = self.grown_to {
            return Ok(from_corners(corners));
        }
        let crs = Crs::parse(self.provider.crs())?;
        if let Some(file) = &self.mask {
            let mask::Mask { shape, crs: mask_crs, .. } = mask::read(file)?;
            let empty = || file.error("is an empty mask", "give a mask that covers the area");
            return Reprojection::new(&mask_crs, &crs)?.bounds(shape.bounding_rect().ok_or_else(empty)?);
        }
        let margin_km = if self.uses_default_margin() { DEFAULT_OUTLET_MARGIN_KM } else { self.margin_km };
        Ok(crs.grow(bounds_in(&crs)?, 1000.0 * margin_km))
    }

    fn territory_window(&self) -> Result<Rect> {
        self.window(|crs| self.territory.build()?.0.bounds_in(crs, 0.0))
    }

    fn size_of(&self, window: Rect) -> Result<[usize; 2]> {
        let (east_m, north_m) = Crs::parse(self.provider.crs())?.metric.scale_m(window.center());
        let cell_m = self.resampled_m.unwrap_or(self.product.resolution_m.into());
        let sides_m = [window.width() * east_m, window.height() * north_m];
        Ok(sides_m.map(|side_m| (side_m / cell_m).ceil() as usize))
    }
}

impl Stage for DemDownload {
    const NAME: &str = "dem_download";
    const VERSION: u32 = 4;
    type Inputs = Around;
    type Output = DownloadedDem;

    fn run(&self, around: &Around, cx: &Context<'_>) -> Result<()> {
        let window = self.window(|crs| match *around {
            Around::Territory(territory) => Region::load(cx, territory)?.bounds_in(crs, 0.0),
            Around::Outlets(sites) => outlet_bounds(cx, sites, crs),
        })?;
        let [cols, rows] = self.size_of(window)?;
        cx.check_room(GridNeeds { cols, rows, sums_areas: false })?;
        if let Some(file) = &self.mask {
            cx.notice_all(mask::read(file)?.notices);
        }
        if self.uses_default_margin() && self.grown_to.is_none() {
            cx.notice(format!(
                "the DEM reaches {DEFAULT_OUTLET_MARGIN_KM} km beyond the outlets; `dem.margin_km` sets \
                 another distance"
            ));
        }
        let store = self.store(&cx.downloads);
        let downloads = self.provider.fetch(cx, &self.request(&store, window))?;
        cx.save(
            DownloadedDem::PART,
            &DownloadedDem { product: self.product.clone(), window: corners(window), downloads },
        )
    }

    fn remote(&self) -> Remote {
        if self.policy == CachePolicy::Refresh { Remote::Always } else { Remote::WhenMissing }
    }

    fn pending_downloads(&self, cache: &Cache) -> Vec<String> {
        let Ok(window) = self.territory_window() else { return Vec::new() };
        let names =
            self.provider.pending(&self.request(&self.store(&DownloadAccess::for_planning(cache)), window));
        let condition = if self.extent == RequestExtent::Outlets { ", if near an outlet" } else { "" };
        names.into_iter().map(|name| name + condition).collect()
    }
}

fn outlet_bounds(cx: &Context<'_>, supplied: Edge<SuppliedSites>, crs: &Crs) -> Result<Rect> {
    let sites = cx.load(supplied, SuppliedSites::SITES)?;
    let facts = cx.load(supplied, SuppliedSites::FACTS)?;
    let mut mover = PointMover::new(crs);
    let mut points = Vec::new();
    for (site, facts) in sites.rows().zip(facts.rows()).filter(|(site, _)| site.failure().is_none()) {
        points.extend(mover.point(facts.crs().unwrap_or(LAMBERT_93), site.outlet().coord())?);
    }
    crs.bounds_unbroken(points).ok_or_else(|| {
        Error::input(
            "no site is left to download a DEM around",
            "check the sites, or set `dem.request_extent = \"territory\"`",
        )
    })
}

/// The rasters of a delivery. Those that were unpacked are removed when this is dropped.
pub struct UnpackedTiles {
    pub files: Vec<PathBuf>,
    pub window: Rect,
    _scratch: tempfile::TempDir,
}

pub fn unpack(
    cx: &Context<'_>,
    delivery: &DownloadedDem,
    download_root: Option<&Path>,
) -> Result<UnpackedTiles> {
    let provider =
        providers::named(&delivery.product.source).ok_or_else(|| Error::internal("no provider"))?;
    let store = Store::new(&cx.downloads, download_root, FetchPolicy::Never);
    let window = from_corners(delivery.window);
    let scratch = cx.cache.scratch_dir()?;
    let unpack_one = |(index, download): (usize, &Download)| {
        let folder = scratch.path().join(index.to_string());
        std::fs::create_dir(&folder).map_err(Error::writing(&folder))?;
        let files = download.files.iter().map(|&digest| store.path(&download.name, digest));
        provider.unpack(download, files.collect::<Result<_>>()?, window, &folder)
    };
    let unpacked: Vec<Result<Vec<PathBuf>>> =
        delivery.downloads.par_iter().enumerate().map(unpack_one).collect();
    let rasters = unpacked.into_iter().collect::<Result<Vec<_>>>()?.concat();
    if rasters.is_empty() {
        return Err(Error::input(
            format!("the downloaded archives have no tile in {}", describe(window)),
            "check the territory against `data.dem.sources.departments`",
        ));
    }
    Ok(UnpackedTiles { files: rasters, window, _scratch: scratch })
}
