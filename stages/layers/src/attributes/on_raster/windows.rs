//! The windows of a grid that the subbasins reach.

use std::collections::BTreeMap;
use std::ops::Range;

use rayon::prelude::*;
use sitesel_grids::gridded::lattice::Lattice;
use sitesel_spatial::cell_window::CellWindow;
use sitesel_terrain::Zone;

/// The most rows and columns of a window, which bound its values to 32 MB.
const WINDOW_ROWS: usize = 512;
const WINDOW_COLS: usize = 8192;

/// A subbasin on the grid. One that lies across the grid's seam of longitudes has two.
pub struct PlacedZone {
    pub subbasin: usize,
    pub zone: Zone,
    reach: CellWindow,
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
