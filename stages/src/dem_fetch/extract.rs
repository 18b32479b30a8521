//! Fetches the cells that a cropped DEM needs of a file on the web.

use geo::{Coord, Rect};
use serde::Serialize;
use sitesel_base::Result;
use sitesel_cache::Cache;
use sitesel_config::Config;
use sitesel_grids::mosaic::Mosaic;
use sitesel_model::contract::{Context, Edge, Remote, Stage};
use sitesel_model::fetched_rasters::FetchedRasters;
use sitesel_model::territory::Region;
use sitesel_sources::addresses::WebSource;
use sitesel_sources::remote_rasters::{self, WantedFile, raster_name};
use sitesel_spatial::cell_window::CellWindow;

use super::DemFetch;

/// Resampling reads a little beyond the grid that it fills.
const MARGIN_CELLS: f64 = 2.0;

#[derive(Serialize)]
pub struct DemExtract {
    #[serde(rename = "download")]
    source: WebSource,
    #[serde(flatten)]
    fetch: DemFetch,
}

impl DemExtract {
    /// Returns `None` unless the DEM is fetched in part.
    pub fn new(config: &Config, fetch: &DemFetch) -> Option<Self> {
        Some(Self { source: WebSource::of_dem(config)?, fetch: fetch.clone() })
    }
}

impl Stage for DemExtract {
    const NAME: &str = "dem_extract";
    const VERSION: u32 = 1;
    type Inputs = Edge<Region>;
    type Output = FetchedRasters;

    fn run(&self, &territory: &Edge<Region>, cx: &Context<'_>) -> Result<()> {
        let region = Region::load(cx, territory)?;
        let name = raster_name(&self.source.address);
        let wanted =
            vec![WantedFile { address: self.source.address.clone(), name: name.clone(), is_tile: false }];
        remote_rasters::fetch(cx, &self.source, wanted, |file| {
            let mosaic = Mosaic::open(file, &self.fetch.options()?)?;
            let frame = self.fetch.target(&mosaic.frame, Some(self.fetch.crop(&region, &mosaic.frame)?));
            let margin = Coord { x: frame.cell_width, y: frame.cell_height } * MARGIN_CELLS;
            let bounds = Rect::new(frame.bounds().min() - margin, frame.bounds().max() + margin);
            let [cols, rows] = mosaic.tiles[0].stored_cells(bounds);
            Ok(vec![(name, CellWindow { cols, rows })])
        })
    }

    fn remote(&self) -> Remote {
        self.source.remote()
    }

    fn pending_downloads(&self, _: &Cache) -> Vec<String> {
        vec![format!("{}, round the territory, unless it was fetched before", self.source.address)]
    }
}
