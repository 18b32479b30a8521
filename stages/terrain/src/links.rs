//! Stream links and their order (Strahler, 1957).

use rayon::prelude::*;
use sitesel_system::budget;
use sitesel_system::shortage::MemoryUse;

use crate::Drained;
use crate::ranked::members_where;
use crate::runs::CellSet;

/// What is held for each link, here or by whatever loads the links later.
const BYTES_PER_LINK: u64 = 80;

/// A stream from a source or a confluence to the cell before the next confluence.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Link<Cell = u32> {
    /// The most upstream cell.
    pub first: Cell,
    /// The most downstream cell.
    pub last: Cell,
    /// The index of the link that this one feeds.
    pub downstream: Option<u32>,
    /// 1 for a source link.
    pub strahler_order: u8,
}

/// The links made of the cells that drain at least `threshold_km2`, sorted by first cell.
pub fn stream_links(drainage: impl Drained, threshold_km2: f64) -> Vec<Link<usize>> {
    let grid = drainage.grid();
    let directions = drainage.directions();
    let is_stream = CellSet(drainage.stream_words(threshold_km2));
    let inflows =
        |cell: usize| grid.donors(directions, cell).filter(|&donor| is_stream.contains(donor)).count();
    let firsts = members_where(&is_stream.0, |cell| inflows(cell) != 1);
    drop(is_stream);
    budget::require(firsts.len() as u64 * BYTES_PER_LINK, || MemoryUse {
        name: format!("a network of {} stream links", firsts.len()),
        remedy: "raise `hydrology.network_threshold_area_km2`",
    });
    let is_first = CellSet::of(grid, &firsts);

    let mut links: Vec<Link<usize>> = (firsts.par_iter())
        .map(|&first| {
            let mut last = first;
            while let Some(next) = grid.receiver(directions, last).filter(|&next| !is_first.contains(next)) {
                last = next;
            }
            let downstream =
                grid.receiver(directions, last).and_then(|next| firsts.binary_search(&next).ok());
            Link { first, last, downstream: downstream.map(|link| link as u32), strahler_order: 1 }
        })
        .collect();

    let mut upstream_first: Vec<usize> = (0..links.len()).collect();
    upstream_first.sort_by_cached_key(|&link| drainage.drained_cells(links[link].last));
    let mut highest_inflow = vec![0; links.len()];
    for link in upstream_first {
        let Link { downstream: Some(next), strahler_order, .. } = links[link] else { continue };
        let highest = &mut highest_inflow[next as usize];
        let next = &mut links[next as usize];
        next.strahler_order = next.strahler_order.max(strahler_order + u8::from(strahler_order == *highest));
        *highest = strahler_order.max(*highest);
    }
    links
}
