//! Removes depressions and gives each cell a direction.
//!
//! Only the directions are kept: nothing downstream needs the conditioned heights.

use arrow::datatypes::UInt8Type;
use serde::Serialize;
use sitesel_terrain as terrain;

use crate::artifact::{Cells, Json, Part, cells};
use crate::config::{self, Hydrology};
use crate::frame::Frame;
use crate::{Context, Result, Stage, dem_fetch};

pub(crate) const FRAME: Part<Json<Frame>> = Part::new(Conditioning::NAME, "frame");
pub(crate) const DIRECTIONS: Part<Cells<UInt8Type>> = Part::new(Conditioning::NAME, "directions");

#[derive(Clone, Copy, Serialize)]
pub struct Conditioning {
    #[serde(rename = "hydrology.hydrologic_conditioning")]
    pub(crate) method: config::Conditioning,
}

impl Conditioning {
    pub fn new(hydrology: &Hydrology) -> Self {
        let breach = hydrology.hydrologic_conditioning == config::Conditioning::Breach;
        Self { method: if breach { config::Conditioning::Breach } else { config::Conditioning::Fill } }
    }
}

impl Stage for Conditioning {
    const NAME: &str = "conditioning";
    const VERSION: u32 = 1;

    fn run(&self, cx: &Context<'_>) -> Result<()> {
        let frame = cx.load(dem_fetch::FRAME)?;
        let method = if self.method == config::Conditioning::Breach {
            terrain::Conditioning::Breach
        } else {
            terrain::Conditioning::Fill
        };
        let directions = terrain::route(&frame.grid(), &cx.load(dem_fetch::ELEVATION_M)?, method);
        cx.save(FRAME, &frame)?;
        cx.save(DIRECTIONS, cells(directions))
    }
}
