//! The polygon of each basin. It is built only if an output needs it.

use geo::Geometry;
use rayon::prelude::*;
use serde::Serialize;
use sitesel_base::Result;
use sitesel_model::basin::Basins;
use sitesel_model::contract::{Context, Edge, Stage};
use sitesel_model::products::BasinOutlines;
use sitesel_model::subbasins;

#[derive(Serialize)]
pub struct Outlines;

impl Stage for Outlines {
    const NAME: &str = "outlines";
    const VERSION: u32 = 1;
    type Inputs = Edge<Basins>;
    type Output = BasinOutlines;

    fn run(&self, &basins: &Self::Inputs, cx: &Context<'_>) -> Result<()> {
        let frame = cx.load(basins, Basins::FRAME)?;
        let cells = subbasins::whole_basins(cx, basins)?;
        let basins = cx.load(basins, Basins::ROWS)?;
        let outline = |site: usize| Some(frame.outline(&cells[basins.row(site).subbasin()? as usize]));
        let outlines: Vec<Option<Geometry>> = (0..basins.len()).into_par_iter().map(outline).collect();
        cx.save(BasinOutlines::SHAPES, (&outlines, Some(&frame.crs)))
    }
}
