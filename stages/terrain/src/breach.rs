//! The surface of a breached routing. Where water still crosses a filled depression, its way is cut down, so that
//! nothing is raised (after Lindsay, 2016).

use rayon::prelude::*;

use crate::depression::ordered;
use crate::{Buffer, Grid};

/// The carved ground. Each cell ends as low as the deepest trench through it, in whatever order pits are taken.
pub(crate) fn carve(grid: &Grid, ground_m: &[f32], directions: &[u8]) -> Buffer<f32> {
    let band_len = grid.band_len();
    let climbs =
        |cell: usize| grid.receiver(directions, cell).is_some_and(|next| ground_m[next] > ground_m[cell]);
    let pits_of_band = |(band, surface_m): (usize, &mut [f32])| {
        let first = band * band_len;
        let ground_m = &ground_m[first..][..surface_m.len()];
        surface_m.copy_from_slice(ground_m);
        let mut pits: Vec<u32> =
            (0..ground_m.len() as u32).filter(|&cell| climbs(first + cell as usize)).collect();
        // Deepest first, so that few cells are cut twice.
        pits.sort_by_cached_key(|&pit| ordered(ground_m[pit as usize]));
        grid.report("finding pits", ground_m.len());
        Buffer::set_aside(grid, pits)
    };
    let mut carved_m = Buffer::zeroed(grid.len());
    let surface_m: &mut [f32] = &mut carved_m;
    let pits: Vec<Buffer<u32>> = surface_m.par_chunks_mut(band_len).enumerate().map(pits_of_band).collect();
    for (band, pits) in pits.into_iter().enumerate() {
        for &pit in pits.iter() {
            let mut cell = band * band_len + pit as usize;
            // Without the sum, trenches at 0 and at -0 would give other bytes in another order.
            let level_m = ground_m[cell] + 0.0;
            while let Some(next) = grid.receiver(directions, cell).filter(|&next| surface_m[next] > level_m) {
                surface_m[next] = level_m;
                cell = next;
            }
        }
        grid.report("carving", band_len);
    }
    carved_m
}
