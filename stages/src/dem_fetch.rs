//! Reads the DEM, local or downloaded, into one clean grid of heights in metres.

mod extract;
mod land;

use std::path::{Path, PathBuf};

use geo::{Rect, Translate};
use serde::Serialize;
use sitesel_base::text::count;
use sitesel_base::units::METRES_PER_FOOT;
use sitesel_base::{Error, Result};
use sitesel_config::{Config, HeightUnit, Voids};
use sitesel_files::input_file::{InputFile, InputFiles};
use sitesel_files::user_file::UserFile;
use sitesel_grids::mosaic::Mosaic;
use sitesel_grids::raster_options::{Content, RasterOptions};
use sitesel_model::contract::part::cells;
use sitesel_model::contract::{Context, Edge, Stage, edges};
use sitesel_model::dem::{Dem, DemHeader, DownloadedDem};
use sitesel_model::fetched_rasters::FetchedRasters;
use sitesel_model::territory::Region;
use sitesel_sources::addresses::WebSource;
use sitesel_sources::dem_download::{self, providers};
use sitesel_sources::territory_definition::TerritoryDefinition;
use sitesel_spatial::crs::{Crs, LAMBERT_93};
use sitesel_spatial::frame::Frame;
use sitesel_spatial::geometry;
use sitesel_terrain::{Hole, interpolate_holes, mask_outside};

pub use extract::DemExtract;
use land::Land;

#[derive(Clone, Serialize)]
pub struct DemFetch {
    dem: DemSettings,
    /// Downloads are named by their content, so their folder is not part of the key.
    #[serde(skip)]
    download_root: Option<PathBuf>,
}

#[derive(Clone, Serialize)]
struct DemSettings {
    /// `None` for a provider's DEM, and for one that comes from a [`DemExtract`].
    path: Option<InputFile>,
    crs: Option<String>,
    lambert_93_if_undeclared: bool,
    nodata: Option<f64>,
    z_unit: Option<HeightUnit>,
    resolution_m: Option<f64>,
    crop_to_territory: bool,
    margin_km: Option<f64>,
    /// Replaces the box to which it is cropped.
    #[serde(skip_serializing_if = "Option::is_none")]
    grown_to: Option<[f64; 4]>,
    voids: Voids,
    sea_level_m: Option<f64>,
}

edges! {
    pub struct Inputs {
        /// Set if the DEM is downloaded.
        pub delivery: Option<Edge<DownloadedDem>>,
        /// Set if it is a part of a file on the web.
        pub extract: Option<Edge<FetchedRasters>>,
        /// Set if a local DEM is cropped. One that is used whole is shared by campaigns of any territory.
        pub territory: Option<Edge<Region>>,
    }
}

impl DemFetch {
    pub fn new(config: &Config, grown_to: Option<[f64; 4]>, files: &mut InputFiles<'_>) -> Result<Self> {
        let campaign = &config.site_selection;
        let keys = &campaign.dem;
        let path = if WebSource::of_dem(config).is_none() { config.local_dem() } else { None };
        let path = path.map(|path| files.track(path, "dem.path")).transpose()?;
        let provider = providers::of(config);
        let native_m = provider.map(|provider| f64::from(provider.resolution_m(config)));
        let wanted_m = keys.resolution_m.or_else(|| config.data_dem()?.resolution_m);
        let crop_to_territory = config.crops_dem();
        let dem = DemSettings {
            path,
            crs: config.declared_dem_crs(),
            lambert_93_if_undeclared: campaign.territory.in_france()
                || provider.is_some_and(|provider| provider.crs() == LAMBERT_93),
            nodata: keys.nodata,
            z_unit: keys.z_unit,
            resolution_m: wanted_m.filter(|&wanted_m| Some(wanted_m) != native_m),
            crop_to_territory,
            margin_km: crop_to_territory.then_some(keys.margin_km),
            grown_to: if crop_to_territory { grown_to } else { None },
            voids: keys.voids,
            sea_level_m: keys.sea_level_m,
        };
        Ok(Self { dem, download_root: campaign.input.download_root() })
    }

    /// Whether it needs the territory.
    pub fn crops(&self) -> bool {
        self.dem.crop_to_territory
    }

    /// The columns and rows of a local DEM, from its headers alone.
    pub fn local_size(&self, territory: &TerritoryDefinition) -> Result<Option<[usize; 2]>> {
        let Some(file) = &self.dem.path else { return Ok(None) };
        let mosaic = Mosaic::open(file, &self.options()?)?;
        let window = if self.crops() { Some(self.crop(&territory.build()?.0, &mosaic.frame)?) } else { None };
        let frame = self.target(&mosaic.frame, window);
        Ok(Some([frame.cols, frame.rows]))
    }

    fn options(&self) -> Result<RasterOptions> {
        Ok(RasterOptions {
            variable: None,
            crs: self.dem.crs.as_deref().map(Crs::parse).transpose()?,
            crs_key: Some("dem.crs".to_owned()),
            content: Content::Heights,
            in_france: self.dem.lambert_93_if_undeclared,
            nodata: self.dem.nodata,
            z_unit_m: self.dem.z_unit.map(|unit| match unit {
                HeightUnit::Metre => 1.0,
                HeightUnit::Foot => METRES_PER_FOOT,
            }),
        })
    }

    fn crop(&self, region: &Region, whole: &Frame) -> Result<Rect> {
        match self.dem.grown_to {
            Some(corners) => Ok(geometry::from_corners(corners)),
            None => region.window_on(whole, self.dem.margin_km.unwrap_or(0.0)),
        }
    }

    /// The grid to read: `whole` cut to `window`, and made coarser if the campaign asks. It is never made finer.
    fn target(&self, whole: &Frame, window: Option<Rect>) -> Frame {
        // A box and the tiles that cross the antimeridian may each count their longitudes from another side.
        let beside_tiles = |window: Rect| {
            let shift = whole.crs.wrap_near(window.center(), whole.bounds().center().x) - window.center();
            window.translate(shift.x, 0.0)
        };
        let mut frame =
            match window.map(beside_tiles).and_then(|window| geometry::common(window, whole.bounds())) {
                Some(window) => whole.covering(window),
                None => whole.clone(),
            };
        if let Some(wanted_m) = self.dem.resolution_m {
            let (east_m, north_m) = frame.crs.metric.scale_m(frame.bounds().center());
            coarsen(&mut frame.cols, &mut frame.cell_width, wanted_m / east_m);
            coarsen(&mut frame.rows, &mut frame.cell_height, wanted_m / north_m);
        }
        frame
    }

    /// Reads the cells within `window`, marks what is not land, and saves the grid.
    fn read(&self, cx: &Context<'_>, mosaic: &Mosaic, window: Option<Rect>) -> Result<()> {
        let frame = cx.admit_grid(self.target(&mosaic.frame, window))?;
        let mut elevation_m = mosaic.read_showing(&frame, cx.progress)?;
        if self.dem.path.is_some() || self.crops() {
            cx.notice_all(mosaic.notices());
        }
        let [width_m, height_m] = frame.middle_cell_m();
        if let Some(wanted_m) =
            self.dem.resolution_m.filter(|&wanted_m| wanted_m < 0.9 * width_m.min(height_m))
        {
            cx.notice(format!(
                "`dem.resolution_m` = {wanted_m} is finer than the DEM, which is used as it is"
            ));
        }

        let grid = frame.grid();
        let outside =
            mask_outside(&grid, &mut elevation_m, self.dem.sea_level_m.map(|level_m| level_m as f32));
        let land = Land::of(&elevation_m);
        if land.cells == 0 {
            let name = match &self.dem.path {
                Some(file) => file.to_string(),
                None => "the downloaded DEM".to_owned(),
            };
            return Err(Error::input(
                format!("{name}: holds no land, only sea or no data"),
                "check the file, `dem.nodata`, `dem.sea_level_m` and the territory",
            ));
        }
        cx.notice_all(land::assumptions(&outside, &land, elevation_m.len(), self.dem.sea_level_m.is_some()));
        let holes = outside.holes;
        if !holes.is_empty() && self.dem.voids == Voids::Interpolate {
            interpolate_holes(&grid, &mut elevation_m, &holes);
            cx.notice(format!(
                "interpolated {} of no data enclosed by land (`dem.voids`)",
                count(holes.iter().map(Hole::cells).sum(), "cell")
            ));
        }
        cx.save(Dem::FRAME, &frame)?;
        cx.save(Dem::ELEVATION_M, cells(elevation_m))
    }

    fn open_local(&self) -> Result<Mosaic> {
        let file = self.dem.path.as_ref().ok_or_else(|| Error::internal("no local DEM"))?;
        Mosaic::open(file, &self.options()?)
    }
}

/// Widens the cells along one axis to `wanted`, unless they are about that wide already.
fn coarsen(cells: &mut usize, cell_size: &mut f64, wanted: f64) {
    if wanted > *cell_size * 1.01 {
        *cells = ((*cells as f64 * *cell_size / wanted).round() as usize).max(1);
        *cell_size = wanted;
    }
}

impl Stage for DemFetch {
    const NAME: &str = "dem_fetch";
    const VERSION: u32 = 5;
    type Inputs = Inputs;
    type Output = Dem;

    fn run(&self, inputs: &Inputs, cx: &Context<'_>) -> Result<()> {
        if let Some(delivery) = inputs.delivery {
            let tiles = dem_download::unpack(
                cx,
                &cx.load(delivery, DownloadedDem::PART)?,
                self.download_root.as_deref(),
            )?;
            return self.read(cx, &Mosaic::of(&tiles.files, &self.options()?)?, Some(tiles.window));
        }
        let region = inputs.territory.map(|territory| Region::load(cx, territory)).transpose()?;
        let read = |mosaic: Mosaic| {
            mosaic.check_agreement()?;
            let window = region.map(|region| self.crop(&region, &mosaic.frame)).transpose()?;
            self.read(cx, &mosaic, window)
        };
        match inputs.extract {
            Some(extract) => {
                FetchedRasters::read(cx, extract, |file| read(Mosaic::open(file, &self.options()?)?))
            }
            None => read(self.open_local()?),
        }
    }
}

/// The west, south, east and north of a DEM, and the name of its CRS.
pub fn extent(path: &Path) -> Result<([f64; 4], String)> {
    let frame = Mosaic::open(&UserFile::at(path)?, &RasterOptions::default())?.frame;
    Ok((geometry::corners(frame.bounds()), frame.crs.name))
}

/// Reads only the CRS of a local DEM. Ready catchments need no routing, but are still put in that CRS.
#[derive(Serialize)]
pub struct DemCrs(pub DemFetch);

impl Stage for DemCrs {
    const NAME: &str = "dem_crs";
    const VERSION: u32 = 4;
    type Inputs = ();
    type Output = DemHeader;

    fn run(&self, _: &(), cx: &Context<'_>) -> Result<()> {
        cx.save(DemHeader::CRS, &self.0.open_local()?.frame.crs)
    }
}
