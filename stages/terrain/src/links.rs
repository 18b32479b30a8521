//! Stream links and their order (Strahler, 1957).

use rayon::prelude::*;

use crate::Drained;
use crate::runs::CellSet;

/// A stream from a source or a confluence to the cell before the next confluence.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Link {
    /// The most upstream cell.
    pub first: u32,
    /// The most downstream cell.
    pub last: u32,
    /// The index of the link that this one feeds.
    pub downstream: Option<u32>,
    /// 1 for a source link.
    pub strahler_order: u8,
}

/// The links made of the cells that drain at least `threshold_km2`, sorted by first cell.
pub fn stream_links(drainage: impl Drained, threshold_km2: f64) -> Vec<Link> {
    let grid = drainage.grid();
    let directions = drainage.directions();
    let streams = drainage.streams(threshold_km2);
    let mut is_stream = CellSet::new(grid);
    streams.iter().for_each(|&cell| is_stream.insert(cell));
    let firsts: Vec<usize> = (streams.par_iter().copied())
        .filter(|&cell| grid.donors(directions, cell).filter(|&donor| is_stream.contains(donor)).count() != 1)
        .collect();
    let mut is_first = CellSet::new(grid);
    firsts.iter().for_each(|&cell| is_first.insert(cell));

    let mut links: Vec<Link> = (firsts.par_iter())
        .map(|&first| {
            let mut last = first;
            while let Some(next) = grid.receiver(directions, last).filter(|&next| !is_first.contains(next)) {
                last = next;
            }
            let downstream =
                grid.receiver(directions, last).and_then(|next| firsts.binary_search(&next).ok());
            Link {
                first: first as u32,
                last: last as u32,
                downstream: downstream.map(|link| link as u32),
                strahler_order: 1,
            }
        })
        .collect();

    let mut upstream_first: Vec<usize> = (0..links.len()).collect();
    upstream_first.sort_by_cached_key(|&link| drainage.drained_cells(links[link].last as usize));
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
