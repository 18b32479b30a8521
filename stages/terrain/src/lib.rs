//! Flow routing and catchment delineation on plain slices.
//!
//! A grid is a row-major slice, north row first, described by a [`Grid`]. Elevations are `f32`
//! metres and NaN marks a cell that is not land. Every function gives the same bytes at any
//! thread count: ties are broken by cell index.
//!
//! | Task | Function |
//! |---|---|
//! | Tell sea and outside from holes, and patch the holes | [`mask_outside`], [`interpolate_holes`] |
//! | Remove depressions and route water | [`route`] |
//! | Make water follow mapped rivers | [`route_along`] |
//! | Take another tool's directions | [`adopt_directions`] |
//! | Add a plausible error to the heights | [`Noise`] |
//! | Sum what drains to each cell | [`accumulate`] |
//! | Cut streams into ordered links | [`stream_links`] |
//! | Delineate many outlets in one pass | [`delineate`] |
//! | Turn cells into polygons, and polygons into cells | [`outline`], [`scan_polygon`] |
//! | Find the share of each cell that a polygon covers | [`Zone`] |
//!
//! ```
//! use sitesel_terrain::{Conditioning, Grid, Sinks, accumulate, route};
//!
//! // A bowl whose rim is lowest in the south.
//! let elevation_m = [9., 9., 9., 9., 1., 9., 9., 5., 9.];
//! let grid = Grid::square(3, 3, 100.0);
//! let directions = route(&grid, &elevation_m, Conditioning::Fill, Sinks::default()).directions;
//! assert_eq!(accumulate(&grid, &directions).cells[7], 9);
//! ```

mod accumulation;
mod basins;
mod breach;
mod buffer;
mod burn;
mod coverage;
mod d8;
mod disjoint;
mod fill;
mod flats;
mod grid;
mod hollow;
mod links;
mod noise;
mod outline;
mod ready;
mod relief;
mod runs;
mod scanline;
mod sea;
mod shore;
mod sinks;
mod voids;
mod window;

pub use accumulation::{Accumulation, Drainage, accumulate};
pub use basins::{Piece, delineate};
pub use buffer::Buffer;
pub use burn::{Burnt, Line, route_along};
pub use coverage::{Covered, Zone};
pub use d8::{OUTLET, SEA, VOID};
pub use fill::Depressions;
pub use grid::{CellSize, Grid};
pub use links::{Link, stream_links};
pub use noise::Noise;
pub use outline::{Polygon, Ring, outline};
pub use ready::adopt_directions;
pub use relief::{Relief, gradient, relief};
pub use runs::{Run, union};
pub use scanline::scan_polygon;
pub use sea::{Outside, is_sea, mask_outside};
pub use sinks::Sinks;
pub use voids::{Hole, interpolate_holes};

/// How depressions are removed before water is routed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Conditioning {
    /// Raise each depression to its spill level.
    Fill,
    /// Cut a channel from each pit to lower ground.
    Breach,
}

/// The way that water takes.
pub struct Routed {
    /// Codes 0 to 7 run clockwise from the north-east; see also [`OUTLET`], [`VOID`] and [`SEA`].
    pub directions: Buffer<u8>,
    /// The conditioned heights, on which no direction climbs. Breaching raises none.
    pub surface_m: Buffer<f32>,
    /// What was in the way.
    pub depressions: Depressions,
}

/// Gives every land cell a D8 direction that leads to an outlet.
pub fn route(grid: &Grid, elevation_m: &[f32], conditioning: Conditioning, sinks: Sinks<'_>) -> Routed {
    let (mut surface_m, depressions) = fill::fill(grid, elevation_m, sinks);
    let end_at_sinks = |directions: &mut [u8]| {
        sinks.cells.iter().chain(&depressions.closed).for_each(|&cell| directions[cell as usize] = OUTLET);
    };
    let mut directions = d8::directions(grid, &surface_m);
    end_at_sinks(&mut directions);
    flats::drain(grid, elevation_m, &surface_m, &mut directions);
    if conditioning == Conditioning::Breach {
        breach::carve(grid, elevation_m, &directions, &mut surface_m);
        d8::redirect(grid, &surface_m, &mut directions);
        end_at_sinks(&mut directions);
    }
    Routed { directions, surface_m, depressions }
}
