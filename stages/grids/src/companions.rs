//! Tells the tiles of heights, or of directions, from the rasters that come with them: masks, counts, previews, derived grids.

use std::path::PathBuf;

use geo::{Geometry, Rect};
use rayon::prelude::*;
use sitesel_base::{Error, Result};
use sitesel_files::open;
use sitesel_spatial::geometry;
use sitesel_spatial::index::BoxIndex;

use crate::raster;
use crate::raster_options::{Content, RasterOptions};
use crate::tile::Tile;
use crate::tiles::some_of;

/// The ground that two tiles share is compared at this many points along each side.
const SAMPLES_PER_SIDE: usize = 16;
/// Surveys of the same ground differ by less than this, once the slope between their cells is allowed for.
const TOLERANCE_M: f32 = 1.0;

/// Opens the rasters that hold what is sought. Also returns a notice that names the others, if there are any.
pub fn open_wanted(files: &[PathBuf], options: &RasterOptions) -> Result<(Vec<Tile>, Option<String>)> {
    let opened: Vec<Result<Tile>> = files.par_iter().map(|file| Tile::open(file, options)).collect();
    let has_tile = opened.iter().any(Result::is_ok);
    let mut tiles = Vec::new();
    let mut companions = Vec::new();
    for (file, outcome) in files.iter().zip(opened) {
        match outcome {
            Ok(tile) => tiles.push(tile),
            Err(_) if has_tile && raster::is_picture(file) => companions.push(file.clone()),
            Err(error) => return Err(error),
        }
    }

    let mut is_companion = vec![false; tiles.len()];
    for (first, second) in overlaps(&tiles) {
        let first_signs = tiles[first].companion_signs;
        let second_signs = tiles[second].companion_signs;
        is_companion[first] |= first_signs > second_signs;
        is_companion[second] |= second_signs > first_signs;
    }
    let mut wanted = Vec::new();
    for (tile, is_companion) in tiles.into_iter().zip(is_companion) {
        if is_companion { companions.push(tile.name) } else { wanted.push(tile) }
    }
    let wanted_names: Vec<&PathBuf> = wanted.iter().map(|tile| &tile.name).collect();
    let notice = (!companions.is_empty()).then(|| {
        let names = some_of(&companions);
        if options.content == Content::Directions {
            format!("{names} is left out: the flow directions are read from {}", some_of(&wanted_names))
        } else {
            format!("{names} is left out of the DEM: it is a picture, a mask or a derived grid")
        }
    });
    Ok((wanted, notice))
}

/// The ground that two tiles share, unless it is only the row or two along their border.
fn shared(first: &Tile, second: &Tile) -> Option<Rect> {
    let common = geometry::common(first.frame.bounds(), second.frame.bounds())?;
    let width = first.frame.cell_width.max(second.frame.cell_width);
    let height = first.frame.cell_height.max(second.frame.cell_height);
    (common.width() > 2.5 * width && common.height() > 2.5 * height).then_some(common)
}

/// The pairs of tiles that share ground.
pub fn overlaps(tiles: &[Tile]) -> Vec<(usize, usize)> {
    let outlines: Vec<Option<Geometry>> =
        tiles.iter().map(|tile| Some(tile.frame.bounds().to_polygon().into())).collect();
    let index = BoxIndex::new(&outlines);
    let mut pairs = Vec::new();
    for (first, tile) in tiles.iter().enumerate() {
        let later = index.meeting(tile.frame.bounds()).into_iter().filter(|&second| second > first);
        pairs.extend(
            later.filter(|&second| shared(tile, &tiles[second]).is_some()).map(|second| (first, second)),
        );
    }
    pairs
}

/// Fails if over a fifth of the ground that two tiles share has different heights in each.
pub fn check_agreement(first: &Tile, second: &Tile) -> Result<()> {
    let Some(common) = shared(first, second) else { return Ok(()) };
    // On different lattices, the two heights at a point may differ by as much as the ground does around it.
    let radius = usize::from(!first.frame.shares_lattice_with(&second.frame));
    let first_heights = sample(first, common, radius)?;
    let second_heights = sample(second, common, radius)?;
    let mut compared = 0;
    let mut gaps_m = Vec::new();
    for ranges in first_heights.into_iter().zip(second_heights) {
        if let (Some([own_low, own_high]), Some([other_low, other_high])) = ranges {
            compared += 1;
            gaps_m.extend(
                Some((own_low - other_high).max(other_low - own_high)).filter(|&gap_m| gap_m > TOLERANCE_M),
            );
        }
    }
    if 5 * gaps_m.len() <= compared {
        return Ok(());
    }
    gaps_m.sort_by(f32::total_cmp);
    let problem = format!(
        "covers the same ground as {}, with values that differ by about {:.0}",
        second.name.display(),
        gaps_m[gaps_m.len() / 2]
    );
    Err(Error::in_file(
        &first.name,
        problem,
        format!("name the one that holds the {}, or move the other out of the folder", first.content.noun()),
    ))
}

/// The lowest and highest value within `radius` cells of each sample point. `None` where one of those cells has
/// no data or is 0, which may be padding.
fn sample(tile: &Tile, window: Rect, radius: usize) -> Result<Vec<Option<[f32; 2]>>> {
    super::ascii_grid::check_whole(&tile.name)?;
    let dataset = open::raster(&tile.name)?;
    let side = 2 * radius + 1;
    // The points are a little off the even spacing, so that none falls on the border between two cells.
    let share = |step: usize| (step as f64 + 0.437) / SAMPLES_PER_SIDE as f64;
    let mut ranges = Vec::new();
    for index in 0..SAMPLES_PER_SIDE * SAMPLES_PER_SIDE {
        let x = window.min().x + share(index % SAMPLES_PER_SIDE) * window.width();
        let y = window.max().y - share(index / SAMPLES_PER_SIDE) * window.height();
        let (row, col) = tile.frame.locate((x, y).into()).unwrap_or_default();
        let start = |at: usize, len: usize| at.saturating_sub(radius).min(len.saturating_sub(side));
        let mut values = vec![0.0; side * side];
        tile.read(&dataset, (start(col, tile.frame.cols), start(row, tile.frame.rows)), side, &mut values)?;
        values.sort_by(f32::total_cmp);
        ranges.push(
            values.iter().all(|value| value.abs() > 0.0).then(|| [values[0], values[values.len() - 1]]),
        );
    }
    Ok(ranges)
}
