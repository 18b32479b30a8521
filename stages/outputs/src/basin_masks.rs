//! One GeoTIFF mask for each basin, cut to its bounding box.

use rayon::prelude::*;
use serde::Serialize;
use sitesel_base::Result;
use sitesel_model::basin::Basins;
use sitesel_model::campaign_labels::mask_paths;
use sitesel_model::candidates::CandidateSites;
use sitesel_model::contract::part::{Blob, Part};
use sitesel_model::contract::{Context, Edge, Stage, edges};
use sitesel_model::products::MaskFiles;
use sitesel_model::subbasins;
use sitesel_spatial::frame::Frame;
use sitesel_tables::write::geotiff;
use sitesel_terrain::{Buffer, CellRun};

#[derive(Serialize)]
pub struct BasinMasks;

edges! {
    pub struct Inputs {
        pub candidates: Edge<CandidateSites>,
        pub basins: Edge<Basins>,
    }
}

impl Stage for BasinMasks {
    const NAME: &str = "basin_masks";
    const VERSION: u32 = 1;
    type Inputs = Inputs;
    type Output = MaskFiles;

    fn run(&self, inputs: &Inputs, cx: &Context<'_>) -> Result<()> {
        let frame = cx.load(inputs.basins, Basins::FRAME)?;
        let basins = cx.load(inputs.basins, Basins::ROWS)?;
        let cells = subbasins::whole_basins(cx, inputs.basins)?;
        let paths = mask_paths(&cx.load(inputs.candidates, CandidateSites::SITES)?);
        paths.into_par_iter().enumerate().try_for_each(|(site, path)| match basins.row(site).subbasin() {
            Some(subbasin) => {
                cx.save(Part::<MaskFiles, Blob>::named(path), &encode(&frame, &cells[subbasin as usize])?)
            }
            None => Ok(()),
        })
    }
}

/// `runs` are sorted by row, and are not empty.
fn encode(frame: &Frame, runs: &[CellRun]) -> Result<Vec<u8>> {
    let left = runs.iter().map(|run| run.start).min().unwrap_or(0);
    let right = runs.iter().map(|run| run.end).max().unwrap_or(0);
    let top = runs[0].row;
    let bottom = runs[runs.len() - 1].row + 1;
    let corner = frame.point([left.into(), top.into()]);
    let window = Frame {
        cols: (right - left) as usize,
        rows: (bottom - top) as usize,
        west: corner.x,
        north: corner.y,
        ..frame.clone()
    };
    let mut mask = Buffer::<u8>::zeroed(window.cols * window.rows);
    for run in runs {
        let row = &mut mask[(run.row - top) as usize * window.cols..];
        row[(run.start - left) as usize..(run.end - left) as usize].fill(1);
    }
    geotiff::encode(&window, 0.0, |cell| mask[cell])
}
