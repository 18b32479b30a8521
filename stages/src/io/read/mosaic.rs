//! Tiles joined cell by cell into one grid, resampled where their lattice differs from it.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::ops::Range;
use std::path::{Path, PathBuf};

use gdal::Dataset;
use rayon::prelude::*;
use sitesel_terrain::Buffer;

use super::raster::{self, Declared, Tile};
use crate::io::paths::{entries, extension};
use crate::spatial::frame::Frame;
use crate::spatial::geometry;
use crate::{Error, Result};

const RASTER_EXTENSIONS: [&str; 10] = ["tif", "tiff", "asc", "nc", "hgt", "img", "bil", "flt", "dt1", "dt2"];
/// A multiple of the usual block heights, so that no block is decoded twice.
const STRIP_ROWS: usize = 256;

pub struct Mosaic {
    pub tiles: Vec<Tile>,
    /// All the tiles, on the lattice of the finest.
    pub frame: Frame,
}

impl Mosaic {
    /// Opens a raster, or all those in and below a folder.
    pub fn open(path: &Path, declared: &Declared) -> Result<Self> {
        let mut files = Vec::new();
        find_rasters(path, 0, &mut files)?;
        if files.is_empty() {
            return Err(Error::in_file(
                path,
                "holds no raster",
                format!("put tiles in it ({})", RASTER_EXTENSIONS.join(", ")),
            ));
        }
        Self::of(&files, declared)
    }

    /// Where tiles overlap, the first with a value wins.
    pub fn of(files: &[PathBuf], declared: &Declared) -> Result<Self> {
        let tiles = in_order(files.par_iter().map(|file| Tile::open(file, declared)).collect())?;
        let cell_area = |tile: &&Tile| (tile.frame.cell_width * tile.frame.cell_height) as f32;
        let finest = tiles
            .iter()
            .min_by(|a, b| cell_area(a).total_cmp(&cell_area(b)))
            .ok_or_else(|| Error::internal("no tile"))?;
        if let Some(other) = tiles.iter().find(|tile| tile.frame.crs.name != finest.frame.crs.name) {
            let problem = format!(
                "is in {}, but {} is in {}",
                other.frame.crs.label(),
                finest.path.display(),
                finest.frame.crs.label()
            );
            return Err(Error::in_file(&other.path, problem, "keep only tiles of one CRS in the folder"));
        }
        let bounds = geometry::enclosing(tiles.iter().map(|tile| tile.frame.bounds()))
            .unwrap_or(finest.frame.bounds());
        Ok(Self { frame: finest.frame.covering(bounds), tiles })
    }

    /// Reads the cells of `target`.
    pub fn read(&self, target: &Frame) -> Result<Buffer<f32>> {
        let mut values = Buffer::zeroed(target.cols * target.rows);
        let placed: Vec<PlacedTile<'_>> =
            self.tiles.iter().filter_map(|tile| PlacedTile::new(tile, target)).collect();
        in_order(
            placed.par_iter().map(|placement| super::ascii_grid::check_whole(&placement.tile.path)).collect(),
        )?;
        // Few long tasks: a text grid can only be read from its start.
        let task_rows = target.rows.div_ceil(rayon::current_num_threads()).next_multiple_of(STRIP_ROWS);
        let outcomes = values.par_chunks_mut(task_rows * target.cols).enumerate().map(|(task, values)| {
            let mut open = HashMap::new();
            (values.chunks_mut(STRIP_ROWS * target.cols).enumerate()).try_for_each(|(strip, values)| {
                read_strip(&placed, task * task_rows + strip * STRIP_ROWS, target.cols, values, &mut open)
            })
        });
        in_order(outcomes.collect())?;
        Ok(values)
    }
}

/// The first error in order, whichever thread met it first.
fn in_order<T>(outcomes: Vec<Result<T>>) -> Result<Vec<T>> {
    outcomes.into_iter().collect()
}

fn find_rasters(path: &Path, depth: usize, files: &mut Vec<PathBuf>) -> Result<()> {
    // An ArcInfo grid is a folder.
    if path.is_dir() && !path.join("hdr.adf").exists() && depth < 8 {
        return entries(path)?.iter().try_for_each(|entry| find_rasters(entry, depth + 1, files));
    }
    if depth == 0 || RASTER_EXTENSIONS.contains(&extension(path).as_str()) {
        files.push(path.to_owned());
    }
    Ok(())
}

/// How one axis of the target maps to that of a tile.
struct Axis {
    /// Where the target starts, in tile cells.
    origin: f64,
    /// Tile cells per target cell.
    ratio: f64,
    tile_len: usize,
    /// The target cells that the tile reaches.
    reach: Range<usize>,
}

impl Axis {
    fn new(origin: f64, ratio: f64, tile_len: usize, target_len: usize) -> Self {
        let aligned =
            (origin - origin.round()).abs() < 1e-3 && (ratio - 1.0).abs() * (target_len as f64) < 1e-2;
        let (origin, ratio) = if aligned { (origin.round(), 1.0) } else { (origin, ratio) };
        let spill = (1.0 - ratio).max(0.0) / 2.0;
        let target = |at: f64| (at - origin) / ratio;
        Self {
            origin,
            ratio,
            tile_len,
            reach: target(-spill).floor() as usize
                ..(target(tile_len as f64 + spill).ceil() as usize).min(target_len),
        }
    }

    fn is_aligned(&self) -> bool {
        self.ratio == 1.0 && self.origin.fract() == 0.0
    }

    /// The tile cells under a box on the target cell, with their shares. The box is never narrower
    /// than a tile cell, so this averages a finer tile and interpolates a coarser one.
    fn shares(&self, cell: usize) -> impl Iterator<Item = (usize, f64)> + use<> {
        let centre = self.origin + (cell as f64 + 0.5) * self.ratio;
        let width = self.ratio.max(1.0);
        let low = centre - width / 2.0;
        let high = centre + width / 2.0;
        (low as usize..(high.ceil() as usize).min(self.tile_len))
            .map(move |at| (at, (high.min(at as f64 + 1.0) - low.max(at as f64)) / width))
    }

    /// The tile cells that some target cells need.
    fn source(&self, cells: &Range<usize>) -> Range<usize> {
        let mut needed = cells.clone().flat_map(|cell| self.shares(cell)).map(|(at, _)| at);
        needed.next().map_or(0..0, |first| first..needed.last().unwrap_or(first) + 1)
    }
}

struct PlacedTile<'a> {
    tile: &'a Tile,
    cols: Axis,
    rows: Axis,
}

impl<'a> PlacedTile<'a> {
    fn new(tile: &'a Tile, target: &Frame) -> Option<Self> {
        let own = &tile.frame;
        let [col, row] = own.position(target.point([0.0, 0.0]));
        let cols = Axis::new(col, target.cell_width / own.cell_width, own.cols, target.cols);
        let rows = Axis::new(row, target.cell_height / own.cell_height, own.rows, target.rows);
        (!cols.source(&cols.reach).is_empty() && !rows.reach.is_empty()).then_some(Self { tile, cols, rows })
    }
}

fn read_strip(
    placed: &[PlacedTile<'_>],
    top: usize,
    cols: usize,
    values: &mut [f32],
    open: &mut HashMap<usize, Dataset>,
) -> Result<()> {
    let bottom = top + values.len() / cols;
    let within = |placement: &PlacedTile<'_>| {
        placement.rows.reach.start.max(top)..placement.rows.reach.end.min(bottom)
    };
    open.retain(|&index, _| !within(&placed[index]).is_empty());
    // Weighted sums and weights of the resampled tiles, which meet across tile borders.
    let mut blend: Vec<[f64; 2]> = Vec::new();
    let mut blank = true;
    for (index, placement) in placed.iter().enumerate().filter(|(_, placement)| !within(placement).is_empty())
    {
        let PlacedTile { tile, cols: across, rows: down } = placement;
        let dataset = match open.entry(index) {
            Entry::Occupied(entry) => entry.into_mut(),
            Entry::Vacant(entry) => entry.insert(raster::open(&tile.path)?),
        };
        let rows = within(placement);
        let source_cols = across.source(&across.reach);
        let aligned = across.is_aligned() && down.is_aligned();
        if std::mem::take(&mut blank) {
            if aligned && across.reach.len() == cols && rows == (top..bottom) {
                tile.read(dataset, (source_cols.start, down.source(&rows).start), cols, values)?;
                continue;
            }
            values.fill(f32::NAN);
        }
        // A few target rows at a time bound the memory that a much finer tile takes.
        let batch = (STRIP_ROWS as f64 / down.ratio.max(1.0)).ceil() as usize;
        for rows in rows.clone().step_by(batch).map(|first| first..rows.end.min(first + batch)) {
            let source_rows = down.source(&rows);
            let mut window = vec![0.0; source_cols.len() * source_rows.len()];
            if !window.is_empty() {
                tile.read(dataset, (source_cols.start, source_rows.start), source_cols.len(), &mut window)?;
            }
            for (row, (source_row, row_share)) in
                rows.flat_map(|row| down.shares(row).map(move |share| (row, share)))
            {
                let line =
                    &window[(source_row - source_rows.start) * source_cols.len()..][..source_cols.len()];
                let first = (row - top) * cols;
                if aligned {
                    let slots = values[first + across.reach.start..].iter_mut().zip(line);
                    slots.for_each(|(slot, &value)| *slot = if slot.is_nan() { value } else { *slot });
                    continue;
                }
                blend.resize(values.len(), [0.0; 2]);
                for col in across.reach.clone() {
                    for (at, share) in
                        across.shares(col).filter(|(at, _)| !line[at - source_cols.start].is_nan())
                    {
                        let [sum, weight] = &mut blend[first + col];
                        *sum += f64::from(line[at - source_cols.start]) * share * row_share;
                        *weight += share * row_share;
                    }
                }
            }
        }
    }
    if blank {
        values.fill(f32::NAN);
    }
    for (slot, [sum, weight]) in
        values.iter_mut().zip(blend).filter(|(slot, [_, weight])| slot.is_nan() && *weight >= 0.49)
    {
        *slot = (sum / weight) as f32;
    }
    Ok(())
}
