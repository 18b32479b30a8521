//! Reads the DEM, local or downloaded, into one clean grid of metres.

use std::path::PathBuf;

use arrow::datatypes::Float32Type;
use geo::Rect;
use serde::Serialize;
use sitesel_terrain::{Hole, interpolate_holes, mask_outside};

use crate::artifact::{Cells, Json, Part, cells};
use crate::config::{Config, DemOrigin, HeightUnit, Voids};
use crate::crs::Crs;
use crate::dem_download::{self, Product};
use crate::frame::Frame;
use crate::input_file::InputFile;
use crate::read::mosaic::Mosaic;
use crate::read::raster::Declared;
use crate::territory::Region;
use crate::text::count;
use crate::{Context, Error, InputFiles, Result, Stage, geometry, memory};

pub const FRAME: Part<Json<Frame>> = Part::new(DemFetch::NAME, "frame");
pub(crate) const ELEVATION_M: Part<Cells<Float32Type>> = Part::new(DemFetch::NAME, "elevation_m");

#[derive(Serialize)]
pub struct DemFetch {
    dem: Settings,
    /// Downloads are named by content, so their place does not matter.
    #[serde(skip)]
    download_root: Option<PathBuf>,
}

#[derive(Serialize)]
struct Settings {
    /// `None` for a download.
    path: Option<InputFile>,
    crs: Option<String>,
    lambert_93_if_undeclared: bool,
    nodata: Option<f64>,
    z_unit: Option<HeightUnit>,
    resolution_m: Option<f64>,
    crop_to_territory: bool,
    margin_km: Option<f64>,
    voids: Voids,
}

impl DemFetch {
    pub fn new(config: &Config, files: &mut InputFiles<'_>) -> Result<Self> {
        let campaign = &config.site_selection;
        let dem = &config.site_selection.dem;
        let path = if let Some(DemOrigin::Local(path)) = config.dem_origin() {
            Some(files.track(path, "dem.path")?)
        } else {
            None
        };
        let crop_to_territory = dem.crop_to_territory && path.is_some();
        let native_m = Product::of(config).map(Product::resolution_m);
        let settings = Settings {
            crs: dem.crs.clone().or_else(|| config.data_dem()?.crs.clone()),
            lambert_93_if_undeclared: campaign.territory.in_france()
                || matches!(config.dem_origin(), Some(DemOrigin::Ign(_))),
            nodata: dem.nodata,
            z_unit: dem.z_unit,
            resolution_m: dem
                .resolution_m
                .or_else(|| config.data_dem()?.resolution_m)
                .filter(|&wanted_m| Some(wanted_m) != native_m),
            crop_to_territory,
            margin_km: crop_to_territory.then_some(dem.margin_km),
            voids: dem.voids,
            path,
        };
        Ok(Self { dem: settings, download_root: campaign.input.download_root() })
    }

    /// Whether it needs `territory`.
    pub fn crops(&self) -> bool {
        self.dem.crop_to_territory
    }

    /// The columns and rows of a local DEM, from its headers alone.
    pub fn local_size(&self, territory: &crate::territory::Territory) -> Result<Option<[usize; 2]>> {
        let Some(file) = &self.dem.path else { return Ok(None) };
        let mosaic = Mosaic::open(&file.path, &self.declared()?)?;
        let window = self.crops().then(|| self.crop(&territory.build()?, &mosaic.frame)).transpose()?;
        let frame = self.target(&mosaic.frame, window);
        Ok(Some([frame.cols, frame.rows]))
    }

    fn declared(&self) -> Result<Declared> {
        let Settings { nodata, z_unit, lambert_93_if_undeclared: in_france, .. } = self.dem;
        Ok(Declared { crs: self.dem.crs.as_deref().map(Crs::parse).transpose()?, in_france, nodata, z_unit })
    }

    fn crop(&self, region: &Region, whole: &Frame) -> Result<Rect> {
        let wanted = region.bounds_in(&whole.crs, self.dem.margin_km.unwrap_or(0.0))?;
        geometry::common(wanted, whole.bounds()).ok_or_else(|| region.missed_by(whole))
    }

    /// The grid to read: cut to `window`, and coarsened but never refined.
    fn target(&self, whole: &Frame, window: Option<Rect>) -> Frame {
        let mut frame = window
            .and_then(|window| geometry::common(window, whole.bounds()))
            .map_or_else(|| whole.clone(), |window| whole.covering(window));
        if let Some(wanted_m) = self.dem.resolution_m {
            let (east_m, north_m) = frame.crs.metric.scale_m(frame.bounds().center().y);
            for (len, cell, wanted) in [
                (&mut frame.cols, &mut frame.cell_width, wanted_m / east_m),
                (&mut frame.rows, &mut frame.cell_height, wanted_m / north_m),
            ] {
                if wanted > *cell * 1.01 {
                    *len = ((*len as f64 * *cell / wanted).round() as usize).max(1);
                    *cell = wanted;
                }
            }
        }
        frame
    }
}

impl Stage for DemFetch {
    const NAME: &str = "dem_fetch";
    const VERSION: u32 = 1;

    fn run(&self, cx: &Context<'_>) -> Result<()> {
        let (mosaic, window, _unpacked) = match &self.dem.path {
            Some(file) => {
                let mosaic = Mosaic::open(&file.path, &self.declared()?)?;
                let window =
                    self.crops().then(|| self.crop(&Region::load(cx)?, &mosaic.frame)).transpose()?;
                (mosaic, window, None)
            }
            None => {
                let tiles = dem_download::unpack(cx, self.download_root.as_deref())?;
                (Mosaic::of(&tiles.files, &self.declared()?)?, Some(tiles.window), Some(tiles))
            }
        };
        let frame = self.target(&mosaic.frame, window);
        memory::check_grid(frame.cols, frame.rows)?;
        let mut elevation_m = mosaic.read(&frame)?;
        if self.dem.path.is_some() {
            mosaic.tiles.iter().flat_map(|tile| tile.notices()).take(3).for_each(|notice| cx.notice(notice));
        }
        if let Some(wanted_m) = self
            .dem
            .resolution_m
            .filter(|&wanted_m| wanted_m < 0.99 * frame.cell_size(0).width_m.min(frame.cell_size(0).height_m))
        {
            cx.notice(format!(
                "`dem.resolution_m` = {wanted_m} is finer than the DEM, which is used as it is"
            ));
        }

        let grid = frame.grid();
        let holes = mask_outside(&grid, &mut elevation_m);
        if elevation_m.iter().all(|height_m| height_m.is_nan()) {
            let name = self
                .dem
                .path
                .as_ref()
                .map_or_else(|| "the downloaded DEM".to_owned(), |file| file.path.display().to_string());
            return Err(Error::input(
                format!("{name}: holds no land, only sea or no data"),
                "check the file, `dem.nodata` and the territory",
            ));
        }
        if !holes.is_empty() && self.dem.voids == Voids::Interpolate {
            interpolate_holes(&grid, &mut elevation_m, &holes);
            cx.notice(format!(
                "interpolated {} of no data enclosed by land (`dem.voids`)",
                count(holes.iter().map(Hole::cells).sum(), "cell")
            ));
        }
        cx.save(FRAME, &frame)?;
        cx.save(ELEVATION_M, cells(elevation_m))
    }
}

/// The west, south, east and north of a DEM, and the name of its CRS.
pub fn extent(path: &std::path::Path) -> Result<([f64; 4], String)> {
    let frame = Mosaic::open(path, &Declared::default())?.frame;
    Ok((geometry::corners(frame.bounds()), frame.crs.name))
}

/// The CRS of a local DEM that is not routed: a table of ready catchments is still put in it.
#[derive(Serialize)]
pub struct DemCrs(pub DemFetch);

pub(crate) const DEM_CRS: Part<Json<Crs>> = Part::new(DemCrs::NAME, "crs");

impl Stage for DemCrs {
    const NAME: &str = "dem_crs";
    const VERSION: u32 = 1;

    fn run(&self, cx: &Context<'_>) -> Result<()> {
        let file = self.0.dem.path.as_ref().ok_or_else(|| Error::internal("no local DEM"))?;
        cx.save(DEM_CRS, &Mosaic::open(&file.path, &self.0.declared()?)?.frame.crs)
    }
}
