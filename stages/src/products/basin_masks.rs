//! One GeoTIFF mask for each basin, cut to its bounding box.

use rayon::prelude::*;
use serde::Serialize;
use sitesel_terrain::Run;

use crate::Result;
use crate::contract::part::{Blob, Part};
use crate::contract::{Context, Edge, Stage, edges};
use crate::io::write::geotiff;
use crate::model::basin::Basins;
use crate::model::candidates::CandidateSites;
use crate::model::pieces;
use crate::model::products::MaskFiles;
use crate::model::site::Site;
use crate::spatial::frame::Frame;
use crate::text::{distinct, slug};

#[derive(Serialize)]
pub struct BasinMasks;

edges! {
    pub struct Inputs {
        pub candidates: Edge<CandidateSites>,
        pub basins: Edge<Basins>,
    }
}

/// The path of each site's mask in the output folder.
pub(crate) fn paths(sites: &[Site]) -> Vec<String> {
    let folders = distinct(sites.iter().map(|site| slug(&site.id)));
    folders.iter().map(|folder| format!("catchments/{folder}/watershed.tif")).collect()
}

impl Stage for BasinMasks {
    const NAME: &str = "basin_masks";
    const VERSION: u32 = 1;
    type Inputs = Inputs;
    type Output = MaskFiles;

    fn run(&self, inputs: &Inputs, cx: &Context<'_>) -> Result<()> {
        let frame = cx.load(inputs.basins, Basins::FRAME)?;
        let basins = cx.load(inputs.basins, Basins::ROWS)?;
        let cells = pieces::whole_basins(cx, inputs.basins)?;
        let paths = paths(&cx.load(inputs.candidates, CandidateSites::SITES)?);
        basins.par_iter().zip(paths).try_for_each(|(basin, path)| match basin.piece {
            Some(piece) => {
                cx.save(Part::<MaskFiles, Blob>::named(path), &encode(&frame, &cells[piece as usize])?)
            }
            None => Ok(()),
        })
    }
}

/// `runs` are sorted by row, and are not empty.
fn encode(frame: &Frame, runs: &[Run]) -> Result<Vec<u8>> {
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
    let mut mask = vec![0u8; window.cols * window.rows];
    for run in runs {
        let row = &mut mask[(run.row - top) as usize * window.cols..];
        row[(run.start - left) as usize..(run.end - left) as usize].fill(1);
    }
    geotiff::encode(&window, 0.0, |cell| mask[cell])
}
