//! Reads a ready D8 grid, which takes the place of `conditioning`.

mod encodings;
mod reading;

use geo::{Coord, Rect};
use serde::Serialize;
use sitesel_base::Location;
use sitesel_base::Result;
use sitesel_config::{D8Encoding, SiteSelection};
use sitesel_files::input_file::InputFiles;
use sitesel_grids::mosaic::Mosaic;
use sitesel_model::contract::part::cells;
use sitesel_model::contract::{Context, Edge, Stage};
use sitesel_model::routing::Directions;
use sitesel_model::territory::Region;
use sitesel_spatial::frame::Frame;
use sitesel_terrain::{OUTLET, SEA};

use crate::direction_file::DirectionFile;
use crate::territory_definition::TerritoryDefinition;
use reading::CodeGrid;

#[derive(Clone, Serialize)]
pub struct ReadyFlowDirections {
    #[serde(flatten)]
    grid: DirectionFile,
    #[serde(rename = "hydrology.flow_direction_encoding")]
    encoding: Option<D8Encoding>,
    #[serde(rename = "hydrology.flow_direction_whole_basins")]
    whole_basins: bool,
    /// Set if the grid is cropped to the territory.
    #[serde(rename = "dem.margin_km")]
    margin_km: Option<f64>,
}

impl ReadyFlowDirections {
    pub fn new(campaign: &SiteSelection, path: &Location, files: &mut InputFiles<'_>) -> Result<Self> {
        Ok(Self {
            grid: DirectionFile::new(&campaign.hydrology, path, files)?,
            encoding: campaign.hydrology.flow_direction_encoding,
            whole_basins: campaign.hydrology.flow_direction_whole_basins,
            margin_km: campaign.dem.crop_to_territory.then_some(campaign.dem.margin_km),
        })
    }

    /// Whether it needs the territory.
    pub fn crops(&self) -> bool {
        self.margin_km.is_some()
    }

    /// The columns and rows, from the headers alone.
    pub fn size(&self, territory: &TerritoryDefinition) -> Result<[usize; 2]> {
        let region = if self.crops() { Some(territory.build()?.0) } else { None };
        let frame = self.target(&self.open()?.frame, region.as_ref())?;
        Ok([frame.cols, frame.rows])
    }

    fn open(&self) -> Result<Mosaic> {
        let mosaic = self.grid.open()?;
        match mosaic.tiles.iter().find(|tile| !mosaic.frame.shares_lattice_with(&tile.frame)) {
            Some(tile) => Err(tile.error(
                "has cells that do not line up with those of the other tiles",
                "give tiles of one grid: flow directions cannot be resampled",
            )),
            None => Ok(mosaic),
        }
    }

    fn target(&self, stored: &Frame, region: Option<&Region>) -> Result<Frame> {
        let mut whole = stored.clone();
        if self.whole_basins {
            // A border of cells without data keeps the basins off the edge, where they would count as truncated.
            let border = Coord { x: stored.cell_width, y: stored.cell_height };
            whole =
                stored.covering(Rect::new(stored.bounds().min() - border, stored.bounds().max() + border));
        }
        match region.zip(self.margin_km) {
            Some((region, margin_km)) => Ok(whole.covering(region.window_on(&whole, margin_km)?)),
            None => Ok(whole),
        }
    }
}

impl Stage for ReadyFlowDirections {
    const NAME: &str = "flow_directions";
    const VERSION: u32 = 4;
    /// Set if the grid is cropped.
    type Inputs = Option<Edge<Region>>;
    type Output = Directions;

    fn run(&self, territory: &Self::Inputs, cx: &Context<'_>) -> Result<()> {
        let mosaic = self.open()?;
        mosaic.check_agreement()?;
        let region = territory.map(|territory| Region::load(cx, territory)).transpose()?;
        let frame = cx.admit_grid(self.target(&mosaic.frame, region.as_ref())?)?;
        let values = mosaic.read_showing(&frame, cx.progress)?;
        cx.notice_all(mosaic.notices());
        if self.grid.variable.is_none() {
            let chosen = mosaic.tiles.iter().filter_map(|tile| tile.variable.as_ref());
            cx.notice_all(chosen.map(|variable| {
                format!(
                    "the flow directions are read from the variable {variable}; \
                     `hydrology.flow_direction_variable` names another"
                )
            }));
        }

        let file = &self.grid.file;
        let codes = CodeGrid { file, frame: &frame, values: &values, holds_whole_basins: self.whole_basins };
        let directions = match self.encoding {
            Some(encoding) => codes.read_stated(cx, encoding)?,
            None => codes.read_guessing(cx)?,
        };
        if !self.whole_basins && directions.contains(&SEA) {
            cx.notice(
                "flow directions of -9 or 247 are taken for the sea, so a basin beside them is not truncated",
            );
        }
        if directions.iter().all(|&code| code >= OUTLET) {
            let remedy = "check the file, and the territory if the grid is cropped";
            return Err(file.error("holds no flow direction", remedy));
        }
        cx.save(Directions::FRAME, &frame)?;
        cx.save(Directions::CODES, cells(directions))
    }
}
