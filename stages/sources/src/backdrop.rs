//! The relief of a territory whose DEM is wanted only for the map. It is fetched coarse, and may be missing.

use std::path::PathBuf;

use geo::Rect;
use serde::Serialize;
use sitesel_base::{Error, Result};
use sitesel_cache::Cache;
use sitesel_config::{CachePolicy, Config};
use sitesel_grids::mosaic::Mosaic;
use sitesel_grids::raster_options::RasterOptions;
use sitesel_model::candidates::CandidateSites;
use sitesel_model::contract::{Context, Edge, Remote, Stage, edges};
use sitesel_model::dem::{DownloadedDem, Product};
use sitesel_model::products::ShadedRelief;
use sitesel_model::shading;
use sitesel_model::territory::Region;
use sitesel_spatial::crs::{Crs, Reprojection};
use sitesel_spatial::frame::Frame;
use sitesel_spatial::geometry;
use sitesel_terrain::mask_outside;
use sitesel_web::store::{FetchPolicy, Store};

use crate::dem_download::providers::{self, DemRequest, Provider};
use crate::dem_download::unpack;

/// The length of the relief's longer side, in pixels.
const MAX_SIDE: f64 = 1500.0;
/// Positions are converted for one pixel in this many along a row, and interpolated for the others.
const KNOT_PIXELS: usize = 32;
/// The most tiles to fetch for the relief. A continent is not worth downloading for a picture.
const MAX_DOWNLOADS: usize = 200;

#[derive(Serialize)]
pub struct Backdrop {
    #[serde(rename = "dem.source")]
    source: &'static str,
    #[serde(rename = "dem.margin_km")]
    margin_km: f64,
    #[serde(rename = "input.data_root")]
    download_root: Option<PathBuf>,
    #[serde(skip)]
    provider: &'static dyn Provider,
    #[serde(skip)]
    cache_only: bool,
}

edges! {
    pub struct Inputs {
        pub territory: Edge<Region>,
        pub candidates: Edge<CandidateSites>,
    }
}

impl Backdrop {
    /// Returns `None` unless the DEM comes from a provider.
    pub fn new(config: &Config) -> Option<Self> {
        let campaign = &config.site_selection;
        let provider = providers::of(config)?;
        Some(Self {
            source: provider.name(),
            margin_km: campaign.dem.margin_km,
            download_root: campaign.input.download_root(),
            provider,
            cache_only: campaign.dem.cache_policy == CachePolicy::CacheOnly,
        })
    }

    /// Takes the campaign's own provider if all its files are at hand, and else the lightest.
    fn download(&self, cx: &Context<'_>, region: &Region) -> Result<DownloadedDem> {
        let policy = if self.cache_only { FetchPolicy::Never } else { FetchPolicy::WhenMissing };
        let store = Store::new(&cx.downloads, self.download_root.as_deref(), policy);
        let request = |provider: &dyn Provider| -> Result<DemRequest<'_>> {
            let window = region.bounds_in(&Crs::parse(provider.crs())?, self.margin_km)?;
            Ok(DemRequest { store: &store, resolution_m: provider.coarsest_m(), window, departments: &[] })
        };
        let is_at_hand = self.provider.pending(&request(self.provider)?).is_empty();
        let provider = if is_at_hand { self.provider } else { providers::LIGHTEST };
        let request = request(provider)?;
        if provider.pending(&request).len() > MAX_DOWNLOADS {
            return Err(Error::input("the territory is too large", "choose a smaller one"));
        }
        Ok(DownloadedDem {
            product: Product { source: provider.name().to_owned(), resolution_m: request.resolution_m },
            window: geometry::corners(request.window),
            downloads: provider.fetch(cx, &request)?,
        })
    }

    fn draw(&self, cx: &Context<'_>, region: &Region, crs: &Crs) -> Result<()> {
        let delivery = self.download(cx, region)?;
        let tiles = unpack(cx, &delivery, self.download_root.as_deref())?;
        let mosaic =
            Mosaic::of(&tiles.files, &RasterOptions { in_france: true, ..RasterOptions::default() })?;
        let finest_m = f64::from(delivery.product.resolution_m);
        let source = picture_frame(&mosaic.frame.crs, tiles.window, finest_m);
        let target = picture_frame(crs, region.bounds_in(crs, self.margin_km)?, finest_m);
        let mut heights_m = warp(&source, &mosaic.read(&source)?, &target)?;
        mask_outside(&target.grid(), &mut heights_m, None);
        shading::save_relief(cx, &target, &heights_m)?;
        cx.save(ShadedRelief::DOWNLOADS, &delivery.downloads)
    }
}

/// A grid of square pixels over `bounds`.
fn picture_frame(crs: &Crs, bounds: Rect, finest_m: f64) -> Frame {
    let (east_m, north_m) = crs.metric.scale_m(bounds.center());
    let width_m = bounds.width() * east_m;
    let height_m = bounds.height() * north_m;
    let pixel_m = (width_m.max(height_m) / MAX_SIDE).max(finest_m);
    let cols = (width_m / pixel_m).ceil().max(1.0);
    let rows = (height_m / pixel_m).ceil().max(1.0);
    Frame {
        cols: cols as usize,
        rows: rows as usize,
        west: bounds.min().x,
        north: bounds.max().y,
        cell_width: bounds.width() / cols,
        cell_height: bounds.height() / rows,
        crs: crs.clone(),
    }
}

/// Interpolates the heights of `source` at the cells of `target`.
fn warp(source: &Frame, heights_m: &[f32], target: &Frame) -> Result<Vec<f32>> {
    let reprojection = Reprojection::new(&target.crs, &source.crs)?;
    let position = |col: usize, row: usize| {
        let point = reprojection.point(target.point([col as f64 + 0.5, row as f64 + 0.5]));
        point.map_or([f64::NAN; 2], |point| {
            source.position(source.crs.wrap_near(point, source.bounds().center().x))
        })
    };
    let mut warped = Vec::with_capacity(target.cols * target.rows);
    for row in 0..target.rows {
        for first in (0..target.cols).step_by(KNOT_PIXELS) {
            let from = position(first, row);
            let to = position(first + KNOT_PIXELS, row);
            for step in 0..KNOT_PIXELS.min(target.cols - first) {
                let share = step as f64 / KNOT_PIXELS as f64;
                warped.push(bilinear(
                    source,
                    heights_m,
                    [0, 1].map(|axis| from[axis] + share * (to[axis] - from[axis])),
                ));
            }
        }
    }
    Ok(warped)
}

/// The height at a position that is counted in cells from the corner. NaN outside the grid.
fn bilinear(frame: &Frame, heights_m: &[f32], [col, row]: [f64; 2]) -> f32 {
    let neighbours = |at: f64, cells: usize| {
        let centred = (at - 0.5).clamp(0.0, (cells - 1) as f64);
        let low = centred as usize;
        (0.0..=cells as f64).contains(&at).then_some((low, (low + 1).min(cells - 1), centred.fract() as f32))
    };
    let Some((left, right, across)) = neighbours(col, frame.cols) else { return f32::NAN };
    let Some((top, bottom, down)) = neighbours(row, frame.rows) else { return f32::NAN };
    let along = |row: usize| {
        let line = &heights_m[row * frame.cols..];
        line[left] + across * (line[right] - line[left])
    };
    along(top) + down * (along(bottom) - along(top))
}

impl Stage for Backdrop {
    const NAME: &str = "backdrop";
    const VERSION: u32 = 4;
    type Inputs = Inputs;
    type Output = ShadedRelief;

    fn run(&self, inputs: &Inputs, cx: &Context<'_>) -> Result<()> {
        let crs = cx.load(inputs.candidates, CandidateSites::CRS)?;
        match self.draw(cx, &Region::load(cx, inputs.territory)?, &crs) {
            Err(error @ (Error::Cache(_) | Error::LostDownload(_))) => Err(error),
            Err(error) => cx.provisional(format!(
                "the map has no relief: {error}; `dem.map_background_extent = \"none\"` does without it"
            )),
            Ok(()) => Ok(()),
        }
    }

    fn remote(&self) -> Remote {
        Remote::WhenMissing
    }

    fn pending_downloads(&self, _cache: &Cache) -> Vec<String> {
        vec![
            "Copernicus 90 m for the map's relief, unless a DEM of the territory was fetched before"
                .to_owned(),
        ]
    }
}
