//! The windows of a grid that the subbasins reach.

use std::collections::BTreeMap;
use std::ops::Range;

use rayon::prelude::*;
use sitesel_grids::gridded::lattice::Lattice;
use sitesel_spatial::cell_window::CellWindow;
use sitesel_terrain::{Covered, Zone};

/// The most rows and columns of a window, which bound its values to 32 MB.
const WINDOW_ROWS: usize = 512;
const WINDOW_COLS: usize = 8192;
/// Tiles of different cells may share this much of the ground with data, along their borders.
pub const MAX_SHARED_GROUND: f64 = 0.02;

/// A subbasin on the grid. One that lies across the grid's seam of longitudes has two.
pub struct PlacedZone {
    pub subbasin: usize,
    pub zone: Zone,
    reach: CellWindow,
}

/// How much each of some cells or polygons counts.
#[derive(Clone, Copy)]
pub struct Weight {
    /// The size of each cell or polygon, in the unit of the extent of its subbasin.
    pub extent: f64,
    /// A weight in proportion to the area of each on the ground.
    pub area: f64,
    /// The share of each that lies in the subbasin, and so of its value in a sum.
    pub share: f64,
}

impl PlacedZone {
    /// Its cells in a window, as runs of equal weight. They count row after row from the window's first cell.
    pub fn weighted_runs(&self, lattice: &Lattice, window: &CellWindow) -> Vec<(Range<usize>, Weight)> {
        let mut runs = Vec::new();
        let mut row_area = (usize::MAX, 0.0);
        for Covered { row, cols, share } in self.zone.covered(&window.cols, &window.rows) {
            let cell = |col: usize| (row - window.rows.start) * window.cols.len() + col - window.cols.start;
            let weight = |cell_m2: f64| Weight { extent: share, area: share * cell_m2, share };
            if lattice.has_even_rows() {
                if row_area.0 != row {
                    row_area = (row, lattice.cell_area_m2(0, row));
                }
                runs.push((cell(cols.start)..cell(cols.end), weight(row_area.1)));
            } else {
                runs.extend(
                    cols.map(|col| (cell(col)..cell(col + 1), weight(lattice.cell_area_m2(col, row)))),
                );
            }
        }
        runs
    }
}

/// The subbasins on one lattice.
pub struct Placement {
    /// The size of each subbasin, in cells.
    pub extents: Vec<f64>,
    pub zones: Vec<PlacedZone>,
}

impl Placement {
    pub fn new(zones: Vec<Zone>, lattice: &Lattice) -> Self {
        Self { extents: zones.iter().map(Zone::cells).collect(), zones: place(zones, lattice) }
    }

    /// The cells of the subbasin that reaches the most.
    pub fn widest_reach(&self) -> Option<&CellWindow> {
        self.zones.iter().map(|zone| &zone.reach).max_by_key(|reach| reach.cell_count())
    }
}

pub struct WindowOfZones<'a> {
    pub cells: CellWindow,
    pub zones: Vec<&'a PlacedZone>,
}

pub fn place(zones: Vec<Zone>, lattice: &Lattice) -> Vec<PlacedZone> {
    let turn_cols = lattice.cols_per_turn();
    let [cols, rows] = lattice.size();
    // A global grid may repeat its first column at its end.
    let cols = turn_cols.map_or(cols, |turn| cols.min(turn.round() as usize));
    let on_grid = |subbasin: usize, zone: Zone| {
        let [cols, rows] = zone.reach([cols, rows]);
        let reach = CellWindow { cols, rows };
        (reach.cell_count() > 0).then_some(PlacedZone { subbasin, zone, reach })
    };
    let parts = |(subbasin, zone): (usize, Zone)| {
        let shifted = turn_cols.map(|turn| [zone.shifted(-turn), zone.shifted(turn)]);
        std::iter::once(zone)
            .chain(shifted.into_iter().flatten())
            .filter_map(move |zone| on_grid(subbasin, zone))
    };
    zones.into_par_iter().enumerate().flat_map_iter(parts).collect()
}

/// The windows to read, in the order of their rows.
pub fn covering(placed: &[PlacedZone]) -> Vec<WindowOfZones<'_>> {
    let blocks = |cells: &Range<usize>, side: usize| cells.start / side..cells.end.div_ceil(side);
    let mut by_block = BTreeMap::<_, Vec<&PlacedZone>>::new();
    for part in placed {
        for up in blocks(&part.reach.rows, WINDOW_ROWS) {
            for across in blocks(&part.reach.cols, WINDOW_COLS) {
                by_block.entry((up, across)).or_default().push(part);
            }
        }
    }
    let needed =
        |zones: &[&PlacedZone], cells: fn(&CellWindow) -> &Range<usize>, block: usize, side: usize| {
            let first = zones.iter().map(|part| cells(&part.reach).start).min().unwrap_or(0);
            let end = zones.iter().map(|part| cells(&part.reach).end).max().unwrap_or(0);
            first.max(block * side)..end.min((block + 1) * side)
        };
    let mut windows = Vec::new();
    for ((up, across), zones) in by_block {
        let rows = needed(&zones, |reach| &reach.rows, up, WINDOW_ROWS);
        // The two sides of a seam of longitudes are far apart in the grid, and what lies between is not needed.
        let (first_half, second_half): (Vec<_>, Vec<_>) = match split_column(&zones) {
            Some(col) => zones.into_iter().partition(|part| part.reach.cols.start < col),
            None => (zones, Vec::new()),
        };
        for zones in [first_half, second_half].into_iter().filter(|zones| !zones.is_empty()) {
            let cols = needed(&zones, |reach| &reach.cols, across, WINDOW_COLS);
            windows.push(WindowOfZones { cells: CellWindow { cols, rows: rows.clone() }, zones });
        }
    }
    windows
}

/// A column in a gap between the zones that is wider than all that they cover.
fn split_column(zones: &[&PlacedZone]) -> Option<usize> {
    let first = zones.iter().map(|part| part.reach.cols.start).min()?;
    let end = zones.iter().map(|part| part.reach.cols.end).max()?;
    let gap = first + (end - first) / 4..end - (end - first) / 4;
    zones
        .iter()
        .all(|part| part.reach.cols.end <= gap.start || part.reach.cols.start >= gap.end)
        .then_some(gap.start)
}
