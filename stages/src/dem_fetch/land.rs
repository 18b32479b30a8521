//! What the user must know of how the land was told from the sea and from the outside.

use rayon::prelude::*;
use sitesel_base::text::{count, figure};
use sitesel_grids::band_values::PLAUSIBLE_M;
use sitesel_system::budget::checkpoint;
use sitesel_terrain::Outside;

/// The cells of a grid that have a height.
#[derive(Clone, Copy)]
pub struct Land {
    pub cells: usize,
    below_zero: usize,
    lowest_m: f32,
    highest_m: f32,
}

impl Land {
    const NONE: Self =
        Self { cells: 0, below_zero: 0, lowest_m: f32::INFINITY, highest_m: f32::NEG_INFINITY };

    pub fn of(elevation_m: &[f32]) -> Self {
        let of_part = |heights_m: &[f32]| {
            checkpoint();
            // Counts as wide as a height vectorise.
            let mut cells = 0u32;
            let mut below_zero = 0u32;
            let mut too_high = 0u32;
            for &height_m in heights_m {
                cells += u32::from(!height_m.is_nan());
                below_zero += u32::from(height_m < 0.0);
                too_high += u32::from(height_m >= PLAUSIBLE_M.end);
            }
            let mut land = Self { cells: cells as usize, below_zero: below_zero as usize, ..Self::NONE };
            // The extremes are told only if they are unusual, and finding them is slower than counting.
            if below_zero > 0 || too_high > 0 {
                land.lowest_m = heights_m.iter().copied().fold(f32::INFINITY, f32::min);
                land.highest_m = heights_m.iter().copied().fold(f32::NEG_INFINITY, f32::max);
            }
            land
        };
        let join = |a: Self, b: Self| Self {
            cells: a.cells + b.cells,
            below_zero: a.below_zero + b.below_zero,
            lowest_m: a.lowest_m.min(b.lowest_m),
            highest_m: a.highest_m.max(b.highest_m),
        };
        elevation_m.par_chunks(1 << 13).map(of_part).reduce(|| Self::NONE, join)
    }
}

/// `cells` is the size of the whole grid.
pub fn assumptions(outside: &Outside, land: &Land, cells: usize, is_level_stated: bool) -> Vec<String> {
    let share = |part: usize| match 100.0 * part as f64 / cells as f64 {
        percent if percent >= 1.0 => format!("{percent:.0} % of the DEM"),
        _ => format!("an area of {}", count(part, "cell")),
    };
    let mut notices = Vec::new();
    if outside.has_sea_floor {
        notices.push(format!(
            "the DEM includes the sea floor: {} is at or below 0 m, reaches its edge and is taken as sea; \
             `dem.sea_level_m` sets another level",
            share(outside.sea_cells)
        ));
    } else if outside.sea_cells > 0 && !is_level_stated {
        notices.push(format!(
            "{} is a flat at 0 m that reaches the edge, and is taken as sea; if it is outside a clipped DEM, set \
             `dem.nodata = 0`, and if it is land, set a lower `dem.sea_level_m`",
            share(outside.sea_cells)
        ));
    }
    if outside.collar_cells > 0 {
        notices.push(format!(
            "{} is at 0 beside much higher land, and is taken as outside a clipped DEM; if it is sea, set \
             `dem.sea_level_m = 0`",
            share(outside.collar_cells)
        ));
    }
    // Noise puts a few cells of any coast below 0.
    if !is_level_stated && 200 * land.below_zero >= cells {
        notices.push(format!(
            "{} is below 0 m, down to {} m, and is taken as land; if it is the sea floor, set `dem.sea_level_m = 0`",
            share(land.below_zero),
            figure(land.lowest_m.into())
        ));
    } else if land.lowest_m < PLAUSIBLE_M.start {
        notices.push(format!(
            "the DEM goes down to {} m; if that value stands for no data, set `dem.nodata`",
            figure(land.lowest_m.into())
        ));
    }
    if land.highest_m >= PLAUSIBLE_M.end {
        notices.push(format!(
            "the DEM goes up to {} m, which is higher than any land; check `dem.z_unit` and `dem.nodata`",
            figure(land.highest_m.into())
        ));
    }
    notices
}
