//! Depression filling on a graph of depressions, after Cordonnier, Bovy and Braun (2019), in bands as in Barnes (2016).
//!
//! A *depression* is the set of cells that descend to one pit. Water stands in it up to the highest spill point on its
//! lowest way out, which a minimum spanning tree of the spill points gives. Each band of rows settles all but its *open*
//! depressions, which touch its first or last row. Only those are in the graph of the whole grid.

mod labels;
mod spill_points;

use rayon::prelude::*;
use sitesel_system::budget;
use sitesel_system::shortage::MemoryUse;

use crate::depression::{OUTSIDE, SpillPoint, WayOut, ordered, overflow};
use crate::sinks::{self, Floor, Sinks};
use crate::water::{Stretches, Water};
use crate::{Buffer, Grid};
use labels::Labeller;

/// What one band says of its depressions, which it numbers from 1.
struct Band {
    labels: Stretches<u32>,
    /// How many are open. They come first.
    open: u32,
    ways_out: Buffer<WayOut>,
    /// Between the open ones.
    spill_points: Buffer<SpillPoint>,
}

/// The bands, with their open depressions numbered one after another.
struct BandedDepressions<'a> {
    grid: &'a Grid,
    elevation_m: &'a [f32],
    bands: Vec<Band>,
    /// The open depressions that come before each band, and then all of them.
    firsts: Vec<u32>,
}

/// Fills each depression to its spill level. A sink, or land beside the edge or a void, is never under water.
/// Also returns the lowest cell of each depression that stays closed for its depth.
pub(crate) fn fill<'a>(
    grid: &'a Grid,
    elevation_m: &'a [f32],
    sinks: Sinks<'_, usize>,
) -> (Water<'a>, Vec<usize>) {
    let depressions = BandedDepressions::of(grid, elevation_m, sinks);
    let mut spill_points = depressions.spill_points(sinks.deeper_than_m.is_some());
    let closed = match sinks.deeper_than_m {
        Some(limit_m) => depressions.close_deep_pits(&mut spill_points, limit_m),
        None => Vec::new(),
    };
    let (ways_out, _) = overflow(&spill_points, depressions.open(), OUTSIDE);
    drop(spill_points);
    (depressions.into_water(&ways_out), closed)
}

fn in_grid(first: u32, label: u32) -> u32 {
    if label == OUTSIDE { OUTSIDE } else { first + label }
}

fn sort(spill_points: &mut [SpillPoint]) {
    spill_points.par_sort_unstable_by_key(|spill_point| ordered(spill_point.height_m));
}

impl<'a> BandedDepressions<'a> {
    fn of(grid: &'a Grid, elevation_m: &'a [f32], sinks: Sinks<'_, usize>) -> Self {
        let band_len = grid.band_len();
        let mut sorted_sinks = sinks.cells.to_vec();
        sorted_sinks.par_sort_unstable();
        let of_band = |labeller: &mut Labeller, (band, heights_m): (usize, &[f32])| {
            let labelled = labeller.label(grid.cols(), heights_m);
            // Whether a depression is deep enough to stay closed may depend on any other.
            let open = if sinks.deeper_than_m.is_some() { labelled.count } else { labelled.on_border };
            let sorted =
                spill_points::within_band(grid, band * band_len, heights_m, labelled.labels, &sorted_sinks);
            let (ways_out, spill_points) = overflow(&sorted, labelled.count, open);
            grid.report("finding depressions", heights_m.len());
            Band {
                labels: Stretches::of(grid, labelled.labels),
                open,
                ways_out: Buffer::set_aside(grid, ways_out),
                spill_points: Buffer::set_aside(grid, spill_points),
            }
        };
        let bands: Vec<Band> = (elevation_m.par_chunks(band_len).enumerate())
            .with_min_len(grid.min_parts_per_thread(band_len))
            .map_init(Labeller::default, of_band)
            .collect();
        let mut firsts = vec![0u32];
        for band in &bands {
            firsts.push(firsts[firsts.len() - 1].checked_add(band.open).expect("under 2³² depressions"));
        }
        Self { grid, elevation_m, bands, firsts }
    }

    fn open(&self) -> u32 {
        self.firsts[self.bands.len()]
    }

    /// The number of a cell's depression, which must be open.
    fn depression(&self, cell: usize) -> u32 {
        let band = cell / self.grid.band_len();
        in_grid(self.firsts[band], self.bands[band].labels.at(cell % self.grid.band_len()))
    }

    /// The depressions of a row that is the first or the last of its band.
    fn depressions_of_row(&self, row: usize) -> Vec<u32> {
        let band = row / self.grid.band_rows();
        let mut labels = vec![OUTSIDE; self.grid.cols()];
        self.bands[band].labels.copy_to(row % self.grid.band_rows() * self.grid.cols(), &mut labels);
        labels.into_iter().map(|label| in_grid(self.firsts[band], label)).collect()
    }

    /// The spill points between open depressions, lowest first.
    fn spill_points(&self, seeks_deep_pits: bool) -> Vec<SpillPoint> {
        let cols = self.grid.cols();
        let above_band = |band: usize| {
            let row = band * self.grid.band_rows();
            let depressions = [row - 1, row].map(|row| self.depressions_of_row(row));
            let heights_m = &self.elevation_m[(row - 1) * cols..(row + 1) * cols];
            Buffer::set_aside(self.grid, spill_points::across_border(heights_m, &depressions))
        };
        let on_borders: Vec<Buffer<SpillPoint>> =
            (1..self.bands.len()).into_par_iter().map(above_band).collect();

        let lists = self.bands.iter().map(|band| &band.spill_points).chain(&on_borders);
        let count: usize = lists.map(|list| list.len()).sum();
        self.require_memory(count, seeks_deep_pits);
        let mut all = Vec::with_capacity(count);
        for (band, &first) in self.bands.iter().zip(&self.firsts) {
            all.extend(band.spill_points.iter().map(|in_band| SpillPoint {
                depressions: in_band.depressions.map(|label| in_grid(first, label)),
                ..*in_band
            }));
        }
        for list in on_borders {
            all.extend_from_slice(&list);
        }
        sort(&mut all);
        all
    }

    fn require_memory(&self, spill_points: usize, seeks_deep_pits: bool) {
        let (per_depression, name, remedy) = if seeks_deep_pits {
            (
                2 * size_of::<Floor>(),
                "`hydrology.max_depression_depth_m`",
                "name the sinks in `hydrology.sinks`",
            )
        } else {
            (size_of::<WayOut>(), "filling the depressions", "set a coarser `dem.resolution_m`")
        };
        let bytes = spill_points * size_of::<SpillPoint>()
            + self.open() as usize * (per_depression + size_of::<u32>());
        budget::require(bytes as u64, || MemoryUse { name: name.to_owned(), remedy });
    }

    /// Gives each deep pit a way out of its own, and returns those pits.
    fn close_deep_pits(&self, spill_points: &mut Vec<SpillPoint>, limit_m: f32) -> Vec<usize> {
        let labels: Vec<&Stretches<u32>> = self.bands.iter().map(|band| &band.labels).collect();
        let floors = sinks::floors(self.elevation_m, &labels, self.grid.band_len(), &self.firsts);
        let pits = sinks::deep_pits(spill_points, floors, limit_m);
        spill_points.reserve_exact(pits.len());
        for &pit in &pits {
            budget::checkpoint();
            let depressions = [OUTSIDE, self.depression(pit)];
            spill_points.push(SpillPoint { height_m: self.elevation_m[pit], depressions });
        }
        sort(spill_points);
        pits
    }

    /// `ways_out` holds the level of each open depression.
    fn into_water(self, ways_out: &[WayOut]) -> Water<'a> {
        let grid = self.grid;
        let in_levels = |(band, first): (Band, u32)| {
            let level_m =
                |way: &WayOut| way.level_m.max(ways_out[in_grid(first, way.through) as usize].level_m);
            let levels_m: Vec<f32> = band.ways_out.iter().map(level_m).collect();
            band.labels.map(grid, |label| levels_m[label as usize])
        };
        let levels_m = self.bands.into_par_iter().zip(self.firsts).map(in_levels).collect();
        Water { grid, ground_m: self.elevation_m, levels_m }
    }
}
