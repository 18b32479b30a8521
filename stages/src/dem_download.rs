//! Downloads the DEM of a provider. A refresh that brings the same bytes gives the same artifact,
//! so nothing below it runs again.

use std::path::{Path, PathBuf};

use geo::{BoundingRect, Rect};
use serde::{Deserialize, Serialize};
use sitesel_cache::Cache;

use crate::artifact::{Json, Part};
use crate::config::{CachePolicy, Config, DemOrigin, IgnDataset, RequestExtent};
use crate::crs::{Crs, LAMBERT_93, PointMover, Reprojection};
use crate::geometry::{bounds_of, corners, describe, from_corners};
use crate::input_file::InputFile;
use crate::services::store::{Download, Policy, Store};
use crate::services::{copernicus, ign, ign_archive};
use crate::territory::{Region, Territory};
use crate::{Context, Error, InputFiles, Remote, Result, Stage, france, memory, site};

pub(crate) const DELIVERY: Part<Json<Delivery>> = Part::new(DemDownload::NAME, "delivery");

/// A basin lies upstream of its outlet, so a box around outlets is never grown by less.
const LEAST_OUTLET_MARGIN_KM: f64 = 25.0;
/// The built-in outlines may miss a sliver of a department.
const OUTLINE_ERROR_M: f64 = 500.0;

/// A provider's product, with its resolution in metres.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(tag = "source", content = "resolution_m", rename_all = "snake_case")]
pub(crate) enum Product {
    Ign(u32),
    Copernicus(u32),
}

impl Product {
    /// The coarsest product that is as fine as the campaign asks.
    pub fn of(config: &Config) -> Option<Self> {
        let wanted_m = config.site_selection.dem.resolution_m;
        Some(match config.dem_origin()? {
            DemOrigin::Local(_) => return None,
            DemOrigin::Copernicus => Self::Copernicus(if wanted_m >= Some(90.0) { 90 } else { 30 }),
            DemOrigin::Ign(Some(entry)) if entry.dataset == IgnDataset::BdAlti => Self::Ign(25),
            DemOrigin::Ign(Some(entry)) => {
                Self::Ign(if entry.resolution_m.or(wanted_m).is_some_and(|metres| metres < 5.0) {
                    1
                } else {
                    5
                })
            }
            DemOrigin::Ign(None) => Self::Ign(
                [25, 5]
                    .into_iter()
                    .find(|&metres| wanted_m.is_none_or(|wanted_m| wanted_m >= f64::from(metres)))
                    .unwrap_or(1),
            ),
        })
    }

    pub fn resolution_m(self) -> f64 {
        let (Self::Ign(metres) | Self::Copernicus(metres)) = self;
        f64::from(metres)
    }

    fn crs(self) -> Result<Crs> {
        if matches!(self, Self::Ign(_)) { Crs::lambert_93() } else { Crs::wgs84() }
    }
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Delivery {
    product: Product,
    /// In the product's CRS.
    window: [f64; 4],
    pub downloads: Vec<Download>,
}

#[derive(Serialize)]
pub struct DemDownload {
    #[serde(rename = "dem")]
    product: Product,
    #[serde(rename = "dem.margin_km")]
    margin_km: f64,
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
    policy: CachePolicy,
    /// Lets `plan` name the downloads without opening an artifact.
    #[serde(skip)]
    territory: Territory,
}

impl DemDownload {
    /// `None` unless the DEM comes from a provider.
    pub fn new(
        config: &Config,
        extent: RequestExtent,
        territory: &Territory,
        files: &mut InputFiles<'_>,
    ) -> Result<Option<Self>> {
        let Some(product) = Product::of(config) else { return Ok(None) };
        let dem = &config.site_selection.dem;
        let entry = config.data_dem().cloned().unwrap_or_default();
        let refresh =
            dem.cache_policy != CachePolicy::CacheOnly && (dem.force_refresh || entry.force_refresh);
        Ok(Some(Self {
            product,
            margin_km: dem.margin_km,
            extent,
            resampled_m: dem.resolution_m.filter(|&wanted_m| wanted_m > product.resolution_m()),
            mask: entry.mask_path.map(|path| files.track(&path, "data.dem.sources.mask_path")).transpose()?,
            departments: if entry.departments.is_empty() {
                france::departments_of(&entry.regions)
            } else {
                entry.departments
            },
            download_root: config.site_selection.input.download_root(),
            policy: if refresh { CachePolicy::Refresh } else { dem.cache_policy },
            territory: territory.clone(),
        }))
    }

    fn store(&self, cache: &Cache, offline: bool) -> Store {
        Store::new(
            cache,
            self.download_root.as_deref(),
            Policy::new(
                self.policy == CachePolicy::Refresh,
                offline || self.policy == CachePolicy::CacheOnly,
            ),
        )
    }

    /// The request box. `around` gives that of the territory or the outlets, before the margin.
    fn window(&self, around: impl FnOnce(&Crs) -> Result<Rect>) -> Result<Rect> {
        let crs = self.product.crs()?;
        if let Some(file) = &self.mask {
            let (shape, own) = crate::stations::mask::read(file)?;
            return Reprojection::new(&own, &crs)?.bounds(shape.bounding_rect().ok_or_else(|| {
                Error::in_file(&file.path, "is an empty mask", "give a mask that covers the area")
            })?);
        }
        let unset = self.extent == RequestExtent::Outlets && self.margin_km == 0.0;
        Ok(crs.grow(around(&crs)?, 1000.0 * if unset { LEAST_OUTLET_MARGIN_KM } else { self.margin_km }))
    }

    fn size_of(&self, window: Rect) -> Result<[usize; 2]> {
        let (east_m, north_m) = self.product.crs()?.metric.scale_m(window.center().y);
        let cell_m = self.resampled_m.unwrap_or(self.product.resolution_m());
        Ok([window.width() * east_m, window.height() * north_m]
            .map(|side_m| (side_m / cell_m).ceil() as usize))
    }

    /// About how many columns and rows it will have, if known before the outlets are.
    pub fn expected_size(&self) -> Result<Option<[usize; 2]>> {
        (self.extent == RequestExtent::Territory)
            .then(|| self.size_of(self.window(|crs| self.territory.build()?.bounds_in(crs, 0.0))?))
            .transpose()
    }

    fn departments(&self, window: Rect) -> Result<Vec<String>> {
        if !self.departments.is_empty() {
            return Ok(self.departments.clone());
        }
        let reach = Crs::lambert_93()?.grow(window, OUTLINE_ERROR_M);
        let meeting: Vec<String> = france::departments()
            .filter(|department| department.meets(reach))
            .map(|department| department.code.to_owned())
            .collect();
        let outside = || {
            Error::input(
                format!("the box {} (EPSG:2154) is outside mainland France and Corsica", describe(window)),
                "check `territory.crs`, or use `dem.source = \"copernicus\"`",
            )
        };
        Some(meeting).filter(|codes| !codes.is_empty()).ok_or_else(outside)
    }
}

impl Stage for DemDownload {
    const NAME: &str = "dem_download";
    const VERSION: u32 = 1;

    fn run(&self, cx: &Context<'_>) -> Result<()> {
        let window = self.window(|crs| match self.extent {
            RequestExtent::Territory => Region::load(cx)?.bounds_in(crs, 0.0),
            RequestExtent::Outlets => outlet_bounds(cx, crs),
        })?;
        let [cols, rows] = self.size_of(window)?;
        memory::check_grid(cols, rows)?;
        if self.extent == RequestExtent::Outlets && self.margin_km == 0.0 && self.mask.is_none() {
            cx.notice(format!(
                "the DEM reaches {LEAST_OUTLET_MARGIN_KM} km beyond the outlets; `dem.margin_km` sets \
                 another distance"
            ));
        }
        let store = self.store(cx.cache, cx.offline);
        let downloads = match self.product {
            Product::Ign(metres) => self
                .departments(window)?
                .iter()
                .map(|code| ign::archive(&store, metres, code, cx.progress))
                .collect::<Result<_>>()?,
            Product::Copernicus(metres) => {
                let (tiles, absent) = copernicus::tiles(&store, metres, window, cx.progress)?;
                if !absent.is_empty() {
                    cx.notice(format!(
                        "Copernicus has no tile {}: open sea, or land that only `dem.resolution_m = 90` \
                         covers",
                        absent.join(", ")
                    ));
                }
                tiles
            }
        };
        cx.save(DELIVERY, &Delivery { product: self.product, window: corners(window), downloads })
    }

    fn remote(&self) -> Remote {
        if self.policy == CachePolicy::Refresh { Remote::Always } else { Remote::WhenMissing }
    }

    fn pending_downloads(&self, cache: &Cache) -> Vec<String> {
        let store = self.store(cache, false);
        let Ok(window) = self.window(|crs| self.territory.build()?.bounds_in(crs, 0.0)) else {
            return Vec::new();
        };
        let names = match self.product {
            Product::Ign(metres) => self
                .departments(window)
                .unwrap_or_default()
                .iter()
                .map(|code| ign::request_name(metres, code))
                .filter(|name| store.would_fetch(name))
                .collect(),
            Product::Copernicus(metres) => copernicus::pending(&store, metres, window),
        };
        let condition = if self.extent == RequestExtent::Outlets { ", if near an outlet" } else { "" };
        names.into_iter().map(|name: String| name + condition).collect()
    }
}

fn outlet_bounds(cx: &Context<'_>, crs: &Crs) -> Result<Rect> {
    let mut mover = PointMover::new(crs);
    let mut points = Vec::new();
    for (site, facts) in cx
        .load(site::SUPPLIED_SITES)?
        .iter()
        .zip(cx.load(site::SUPPLIED_FACTS)?)
        .filter(|(site, _)| site.failure.is_none())
    {
        points.extend(mover.point(facts.crs.as_deref().unwrap_or(LAMBERT_93), site.outlet.coord())?);
    }
    bounds_of(points).ok_or_else(|| {
        Error::input(
            "no site is left to download a DEM around",
            "check the sites, or set `dem.request_extent = \"territory\"`",
        )
    })
}

/// Rasters ready to read, which last as long as this does.
pub(crate) struct Tiles {
    pub files: Vec<PathBuf>,
    pub window: Rect,
    _folder: tempfile::TempDir,
}

/// The rasters of the delivery that is an input of `cx`.
pub(crate) fn unpack(cx: &Context<'_>, download_root: Option<&Path>) -> Result<Tiles> {
    let delivery = cx.load(DELIVERY)?;
    let store = Store::new(cx.cache, download_root, Policy::Never);
    let window = from_corners(delivery.window);
    let folder = cx.cache.scratch_dir()?;
    let mut files = Vec::new();
    for download in &delivery.downloads {
        let paths: Vec<PathBuf> =
            download.files.iter().map(|&digest| store.path(&download.name, digest)).collect::<Result<_>>()?;
        match delivery.product {
            Product::Ign(_) => {
                ign_archive::unpack(&download.name, &paths, window, folder.path(), &mut files)?
            }
            Product::Copernicus(_) => files.extend(paths),
        }
    }
    if files.is_empty() {
        return Err(Error::input(
            format!("the downloaded archives have no tile in {}", describe(window)),
            "check the territory against `data.dem.sources.departments`",
        ));
    }
    Ok(Tiles { files, window, _folder: folder })
}
