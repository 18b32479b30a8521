//! From heights to flow directions: breach if asked, fill, descend, and cross the flats.

use rayon::prelude::*;
use sitesel_system::budget::checkpoint;

use crate::water::Water;
use crate::{Buffer, Grid, OUTLET, Sinks, breach, d8, fill, flats, least_cost};

/// How depressions are removed before water is routed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DepressionRemoval {
    /// Raise each depression to its spill level.
    Fill,
    /// Cut the cheapest channel from each pit to lower ground, and fill what is left.
    Breach,
}

/// What a fill finds. After breaching, that is only what no cut has drained.
#[derive(Clone, Debug, PartialEq)]
pub struct Depressions<Cell = u32> {
    /// How many cells lie below the level at which they spill.
    pub flooded_cells: u64,
    /// The greatest depth of those.
    pub deepest_m: f32,
    /// The lowest cell of each depression that stays closed for its depth.
    pub closed: Vec<Cell>,
}

/// The way that water takes.
pub struct Routed<Cell = u32> {
    /// Codes 0 to 7 run clockwise from the north-east; see also [`OUTLET`], [`VOID`](crate::VOID) and
    /// [`SEA`](crate::SEA).
    pub directions: Buffer<u8>,
    /// The conditioned heights, on which no direction climbs. Breaching raises none.
    pub surface_m: Buffer<f32>,
    /// What was in the way.
    pub depressions: Depressions<Cell>,
}

/// Gives every land cell a D8 direction that leads to an outlet.
pub fn route(
    grid: &Grid,
    elevation_m: &[f32],
    conditioning: DepressionRemoval,
    sinks: Sinks<'_, usize>,
) -> Routed<usize> {
    if conditioning == DepressionRemoval::Fill {
        let (water, directions, depressions) = route_over_water(grid, elevation_m, sinks);
        return Routed { directions, surface_m: water.surface_m(), depressions };
    }
    let (cut_m, directions, depressions) = route_over_cuts(grid, elevation_m, sinks);
    Routed { surface_m: breach::carve(grid, &cut_m, &directions), directions, depressions }
}

/// The directions and depressions of [`route`]. It takes 4 bytes less for each cell.
pub fn route_only(
    grid: &Grid,
    elevation_m: &[f32],
    conditioning: DepressionRemoval,
    sinks: Sinks<'_, usize>,
) -> (Buffer<u8>, Depressions<usize>) {
    if conditioning == DepressionRemoval::Breach {
        let (_, directions, depressions) = route_over_cuts(grid, elevation_m, sinks);
        return (directions, depressions);
    }
    let (_, directions, depressions) = route_over_water(grid, elevation_m, sinks);
    (directions, depressions)
}

/// Cuts the pits open, and fills what is left. Also gives the ground with its cuts.
fn route_over_cuts(
    grid: &Grid,
    elevation_m: &[f32],
    sinks: Sinks<'_, usize>,
) -> (Buffer<f32>, Buffer<u8>, Depressions<usize>) {
    // A cut would hide how deep its depression was.
    let closed =
        if sinks.deeper_than_m.is_some() { fill::fill(grid, elevation_m, sinks).1 } else { Vec::new() };
    let mut ends = [sinks.cells, &closed].concat();
    ends.par_sort_unstable();
    let cut_m = least_cost::cut(grid, elevation_m, &ends);
    let (_, directions, depressions) =
        route_over_water(grid, &cut_m, Sinks { cells: &ends, deeper_than_m: None });
    (cut_m, directions, Depressions { closed, ..depressions })
}

fn route_over_water<'a>(
    grid: &'a Grid,
    elevation_m: &'a [f32],
    sinks: Sinks<'_, usize>,
) -> (Water<'a>, Buffer<u8>, Depressions<usize>) {
    let (water, closed) = fill::fill(grid, elevation_m, sinks);
    let (mut directions, flood) = d8::directions(&water);
    end_at_sinks(sinks, &closed, &mut directions);
    flats::drain(&water, &mut directions);
    (water, directions, Depressions { flooded_cells: flood.cells, deepest_m: flood.deepest_m, closed })
}

fn end_at_sinks(sinks: Sinks<'_, usize>, closed: &[usize], directions: &mut [u8]) {
    for &cell in sinks.cells.iter().chain(closed) {
        checkpoint();
        directions[cell] = OUTLET;
    }
}
