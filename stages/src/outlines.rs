//! The polygon of each basin, built only for outputs that need it.

use geo::Geometry;
use rayon::prelude::*;
use serde::Serialize;
use sitesel_terrain::{Run, union};

use crate::artifact::{Part, Shapes};
use crate::delineation::{BASINS, Basin, pieces};
use crate::{Context, Result, Stage, candidates};

const OUTLINES: Part<Shapes> = Part::new(Outlines::NAME, "outlines");

#[derive(Serialize)]
pub struct Outlines;

impl Stage for Outlines {
    const NAME: &str = "outlines";
    const VERSION: u32 = 1;

    fn run(&self, cx: &Context<'_>) -> Result<()> {
        let frame = cx.load(pieces::FRAME)?;
        let basins = cx.load(BASINS)?;
        let whole = whole_basins(cx, &basins)?;
        let outlines: Vec<Option<Geometry>> =
            basins.par_iter().map(|basin| Some(frame.outline(&whole[basin.piece? as usize]))).collect();
        cx.save(OUTLINES, (&outlines, Some(&frame.crs)))
    }
}

/// The cells of each piece and of all that is upstream of it.
pub(crate) fn whole_basins(cx: &Context<'_>, basins: &[Basin]) -> Result<Vec<Vec<Run>>> {
    let mut runs = pieces::runs(cx)?;
    for (piece, next) in pieces::tree(cx, basins)?.downhill() {
        let mut merged = union(std::mem::take(&mut runs[piece]));
        merged.shrink_to_fit();
        if let Some(next) = next {
            runs[next].extend(&merged);
        }
        runs[piece] = merged;
    }
    Ok(runs)
}

/// The polygon of each of the `sites` sites, outlined or supplied, where the campaign has it.
pub(crate) fn load(cx: &Context<'_>, sites: usize) -> Result<Vec<Option<Geometry>>> {
    let outlines = cx
        .try_load(OUTLINES)?
        .map_or_else(|| cx.try_load(candidates::POLYGONS), |outlines| Ok(Some(outlines)))?;
    Ok(outlines.unwrap_or_else(|| vec![None; sites]))
}
