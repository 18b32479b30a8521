//! Flow routing and catchment delineation on plain slices.
//!
//! A grid is a row-major slice, north row first, described by a [`Grid`]. Elevations are `f32`
//! metres and NaN marks a cell that is not land. Every function gives the same bytes at any
//! thread count: ties are broken by cell index.
//!
//! A grid that does not fit the [budget](sitesel_system::budget) is worked through band by band, in mapped files, with
//! the same results. For one of 2³² cells or more, take the functions of [`large`].
//!
//! | Task | Function |
//! |---|---|
//! | Tell sea and outside from holes, and patch the holes | [`mask_outside`], [`interpolate_holes`] |
//! | Remove depressions and route water | [`route`], or [`route_only`] to spare the memory of the surface |
//! | Make water follow mapped rivers | [`route_along`] |
//! | Take another tool's directions | [`adopt_directions`] |
//! | Add a plausible error to the heights | [`Noise`] |
//! | Sum what drains to each cell | [`accumulate`]; [`Channels`] keeps the result small |
//! | Cut streams into ordered links | [`stream_links`] |
//! | Delineate many outlets in one pass | [`delineate`] |
//! | Turn cells into polygons, and polygons into cells | [`outline`], [`scan_polygon`] |
//! | Find the share of each cell that a polygon covers | [`Zone`] |
//!
//! ```
//! use sitesel_terrain::{DepressionRemoval, Grid, Sinks, accumulate, route};
//!
//! // A bowl whose rim is lowest in the south.
//! let elevation_m = [9., 9., 9., 9., 1., 9., 9., 5., 9.];
//! let grid = Grid::square(3, 3, 100.0);
//! let directions = route(&grid, &elevation_m, DepressionRemoval::Fill, Sinks::default()).directions;
//! assert_eq!(accumulate(&grid, &directions).cells[7], 9);
//! ```

mod accumulation;
mod bands;
mod basins;
mod breach;
mod buffer;
mod burn;
mod channels;
mod coverage;
mod d8;
mod depression;
mod disjoint;
mod drainage;
mod fill;
mod flats;
mod frontier;
mod grid;
mod least_cost;
mod links;
mod noise;
mod outline;
mod ranked;
mod ready;
mod relief;
mod routing;
mod runs;
mod scanline;
mod sea;
mod shore;
mod sinks;
mod small;
mod voids;
mod water;
mod window;

pub use accumulation::{Drainage, FlowAccumulation, accumulate};
pub use bands::{ProgressStep, affordable_threads, band_bytes};
pub use basins::Subbasin;
pub use buffer::Buffer;
pub use burn::{Burnt, MAX_CLIMB_M, RiverPath};
pub use channels::{ChannelDrainage, Channels};
pub use coverage::{Covered, Zone};
pub use d8::{OUTLET, SEA, VOID};
pub use drainage::Drained;
pub use grid::{CellSize, Grid};
pub use links::Link;
pub use noise::Noise;
pub use outline::{Polygon, Ring, outline};
pub use ranked::{RankedCells, RankedView};
pub use ready::adopt_directions;
pub use relief::{Relief, gradient, relief};
pub use routing::{DepressionRemoval, Depressions, Routed};
pub use runs::{CellRun, union};
pub use scanline::scan_polygon;
pub use sea::{Outside, is_sea, mask_outside};
pub use sinks::Sinks;
pub use small::{delineate, route, route_along, route_along_climbing, route_only, stream_links};
pub use voids::{Hole, interpolate_holes};

/// For grids of any size: cells are numbered with `usize`.
pub mod large {
    pub use crate::basins::delineate;
    pub use crate::burn::route_along;
    pub use crate::channels::ChannelBuffers;
    pub use crate::links::stream_links;
    pub use crate::ranked::RankedBuffers;
    pub use crate::routing::{route, route_only};
}
