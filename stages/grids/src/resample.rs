//! Copies or resamples tiles onto the rows of a target grid.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::ops::Range;

use gdal::Dataset;
use sitesel_base::Result;
use sitesel_files::open;
use sitesel_spatial::frame::Frame;
use sitesel_system::budget;

use crate::tile::Tile;

/// The rows of one strip: a multiple of the usual block heights, so that no block is decoded twice.
const STRIP_ROWS: usize = 256;

/// The height of strips, which is less than usual if the budget asks for it. It changes no value.
pub fn strip_rows(placed: &[PlacedTile<'_>], cols: usize, strips_at_once: usize) -> usize {
    let widest = placed.iter().map(|tile| tile.cols.source(&tile.cols.reach).len()).max().unwrap_or(0);
    let is_resampled = placed.iter().any(|tile| !tile.cols.is_aligned() || !tile.rows.is_aligned());
    let blend_bytes = if is_resampled { size_of::<Blend>() } else { 0 };
    let row_bytes =
        cols * (size_of::<f32>() + size_of::<OverlapValues>() + blend_bytes) + widest * size_of::<f32>();
    let affordable = budget::room_bytes() / 2 / (strips_at_once * row_bytes) as u64;
    1 << affordable.clamp(1, STRIP_ROWS as u64).ilog2()
}

/// How one axis of the target maps to that of a tile.
struct AxisMapping {
    /// Where the target starts, in tile cells.
    origin: f64,
    /// Tile cells per target cell.
    ratio: f64,
    tile_len: usize,
    /// The target cells that the tile reaches.
    reach: Range<usize>,
}

impl AxisMapping {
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

pub struct PlacedTile<'a> {
    pub tile: &'a Tile,
    cols: AxisMapping,
    rows: AxisMapping,
}

impl<'a> PlacedTile<'a> {
    /// `None` if the tile does not reach the target.
    pub fn new(tile: &'a Tile, target: &Frame) -> Option<Self> {
        let tile_frame = &tile.frame;
        let [col, row] = tile_frame.position(target.point([0.0, 0.0]));
        let cols =
            AxisMapping::new(col, target.cell_width / tile_frame.cell_width, tile_frame.cols, target.cols);
        let rows =
            AxisMapping::new(row, target.cell_height / tile_frame.cell_height, tile_frame.rows, target.rows);
        (!cols.source(&cols.reach).is_empty() && !rows.reach.is_empty()).then_some(Self { tile, cols, rows })
    }
}

/// The resampled values that meet in one target cell, possibly from several tiles.
#[derive(Clone, Copy, Default)]
struct Blend {
    sum: f64,
    weight: f64,
    /// The part of `weight` that comes from values other than 0.
    nonzero_weight: f64,
}

/// What the tiles that overlap at one target cell have there.
#[derive(Clone, Copy, Default)]
struct OverlapValues {
    void: bool,
    zero: bool,
    height: bool,
}

impl OverlapValues {
    fn add(&mut self, value: f32) {
        self.void |= value.is_nan();
        self.zero |= value == 0.0;
        self.height |= value.abs() > 0.0;
    }

    fn is_zero_over_void(self) -> bool {
        self.zero && self.void && !self.height
    }
}

/// Keeps a collar from filling the voids of another tile with zeros. A stretch of zeros is a collar if the
/// zero next to it gave way to a height.
fn reopen_voids(values: &mut [f32], claims: &[OverlapValues]) {
    let mut start = 0;
    for stretch in claims.chunk_by(|a, b| a.is_zero_over_void() == b.is_zero_over_void()) {
        let end = start + stretch.len();
        let mut neighbours = claims[..start].last().into_iter().chain(claims.get(end));
        if stretch[0].is_zero_over_void() && neighbours.any(|claims| claims.zero && claims.height) {
            values[start..end].fill(f32::NAN);
        }
        start = end;
    }
}

/// The share of a cell's area that must have data for the cell to get a value.
const MIN_WEIGHT: f64 = 0.49;

/// Whole rows of the target, while tiles are read into them.
pub struct Strip<'a> {
    top: usize,
    cols: usize,
    values: &'a mut [f32],
    /// Empty until a tile needs resampling.
    blends: Vec<Blend>,
    /// Empty unless tiles overlap.
    claims: Vec<OverlapValues>,
    is_blank: bool,
}

impl<'a> Strip<'a> {
    pub fn new(top: usize, cols: usize, values: &'a mut [f32]) -> Self {
        Self { top, cols, values, blends: Vec::new(), claims: Vec::new(), is_blank: true }
    }

    /// Where tiles overlap, the first with a height wins. A 0 gives way to any height, because tiles that were
    /// reprojected are often padded with it. `open` keeps datasets open from one strip to the next.
    pub fn fill(
        mut self,
        placed: &[PlacedTile<'_>],
        have_overlaps: bool,
        open: &mut HashMap<usize, Dataset>,
    ) -> Result<()> {
        let own_rows = self.top..self.top + self.values.len() / self.cols;
        let rows_of = |tile: &PlacedTile<'_>| {
            tile.rows.reach.start.max(own_rows.start)..tile.rows.reach.end.min(own_rows.end)
        };
        if have_overlaps {
            self.claims.resize(self.values.len(), OverlapValues::default());
        }
        open.retain(|&index, _| !rows_of(&placed[index]).is_empty());
        for (index, tile) in placed.iter().enumerate().filter(|(_, tile)| !rows_of(tile).is_empty()) {
            let dataset = match open.entry(index) {
                Entry::Occupied(entry) => entry.into_mut(),
                Entry::Vacant(entry) => entry.insert(open::raster(&tile.tile.name)?),
            };
            self.add(tile, dataset, rows_of(tile))?;
        }
        if self.is_blank {
            self.values.fill(f32::NAN);
        }
        for (slot, blend) in self.values.iter_mut().zip(self.blends) {
            if have_overlaps && (slot.is_nan() || *slot == 0.0) && blend.nonzero_weight >= MIN_WEIGHT {
                *slot = (blend.sum / blend.nonzero_weight) as f32;
            } else if slot.is_nan() && blend.weight >= MIN_WEIGHT {
                *slot = (blend.sum / blend.weight) as f32;
            }
        }
        for (values, claims) in self.values.chunks_mut(self.cols).zip(self.claims.chunks(self.cols)) {
            reopen_voids(values, claims);
        }
        Ok(())
    }

    fn add(&mut self, placed: &PlacedTile<'_>, dataset: &Dataset, rows: Range<usize>) -> Result<()> {
        let PlacedTile { tile, cols: across, rows: down } = placed;
        let source_cols = across.source(&across.reach);
        let is_aligned = across.is_aligned() && down.is_aligned();
        if std::mem::take(&mut self.is_blank) {
            if is_aligned && self.claims.is_empty() && across.reach.len() * rows.len() == self.values.len() {
                return tile.read(
                    dataset,
                    (source_cols.start, down.source(&rows).start),
                    self.cols,
                    self.values,
                );
            }
            self.values.fill(f32::NAN);
        }
        // Reading a few target rows at a time bounds the memory that a much finer tile takes.
        let batch = ((self.values.len() / self.cols) as f64 / down.ratio.max(1.0)).ceil() as usize;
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
                let first = (row - self.top) * self.cols;
                if !self.claims.is_empty() {
                    for col in across.reach.clone() {
                        for (at, _) in across.shares(col) {
                            self.claims[first + col].add(line[at - source_cols.start]);
                        }
                    }
                }
                if is_aligned {
                    copy(line, &mut self.values[first + across.reach.start..]);
                    continue;
                }
                self.blends.resize(self.values.len(), Blend::default());
                for col in across.reach.clone() {
                    for (at, share) in across.shares(col) {
                        self.blends[first + col].add(line[at - source_cols.start], share, row_share);
                    }
                }
            }
        }
        Ok(())
    }
}

fn copy(line: &[f32], slots: &mut [f32]) {
    for (slot, &value) in slots.iter_mut().zip(line) {
        if slot.is_nan() || (*slot == 0.0 && !value.is_nan()) {
            *slot = value;
        }
    }
}

impl Blend {
    fn add(&mut self, value: f32, col_share: f64, row_share: f64) {
        if value.is_nan() {
            return;
        }
        self.sum += f64::from(value) * col_share * row_share;
        self.weight += col_share * row_share;
        if value != 0.0 {
            self.nonzero_weight += col_share * row_share;
        }
    }
}
