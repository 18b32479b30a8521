//! One GeoTIFF mask a basin, cut to its bounding box.

use rayon::prelude::*;
use serde::Serialize;

use crate::artifact::Blob;
use crate::delineation::{BASINS, pieces};
use crate::frame::Frame;
use crate::site::Site;
use crate::text::{distinct, slug};
use crate::write::geotiff;
use crate::{Context, Result, Stage, candidates, outlines};

#[derive(Serialize)]
pub struct BasinMasks;

/// Where the mask of each site goes.
pub(crate) fn paths(sites: &[Site]) -> Vec<String> {
    distinct(sites.iter().map(|site| slug(&site.id)))
        .iter()
        .map(|name| format!("catchments/{name}/watershed.tif"))
        .collect()
}

impl Stage for BasinMasks {
    const NAME: &str = "basin_masks";
    const VERSION: u32 = 1;

    fn run(&self, cx: &Context<'_>) -> Result<()> {
        let frame = cx.load(pieces::FRAME)?;
        let basins = cx.load(BASINS)?;
        let whole = outlines::whole_basins(cx, &basins)?;
        basins.par_iter().zip(paths(&cx.load(candidates::SITES)?)).try_for_each(|(basin, path)| {
            let Some(runs) = basin.piece.map(|piece| &whole[piece as usize]) else { return Ok(()) };
            let (left, right) = runs
                .iter()
                .fold((u32::MAX, 0), |(left, right), run| (left.min(run.start), right.max(run.end)));
            let top = runs[0].row;
            let cols = (right - left) as usize;
            let corner = frame.point([left.into(), top.into()]);
            let window = Frame {
                cols,
                rows: (runs[runs.len() - 1].row + 1 - top) as usize,
                west: corner.x,
                north: corner.y,
                ..frame.clone()
            };
            let mut mask = vec![0u8; window.cols * window.rows];
            for run in runs {
                mask[(run.row - top) as usize * cols..]
                    [(run.start - left) as usize..(run.end - left) as usize]
                    .fill(1);
            }
            cx.save_as::<Blob>(&path, &geotiff::encode(&window, 0.0, |cell| mask[cell])?)
        })
    }
}
