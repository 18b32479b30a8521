//! Depressions: sets of cells that drain to one pit. Filling and the search for closed depressions both use them.

use bytemuck::{Pod, Zeroable};

use crate::disjoint::DisjointSets;

/// The depression of everything that is not land.
pub(crate) const OUTSIDE: u32 = 0;

/// A way between two depressions.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct SpillPoint {
    pub height_m: f32,
    pub depressions: [u32; 2],
}

/// Water stands in a depression at `level_m`, or at the level of the depression `through`, whichever is higher.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct WayOut {
    pub through: u32,
    pub level_m: f32,
}

/// Kruskal's algorithm: a group of depressions overflows at the spill point that joins it to an open one.
///
/// The depressions up to the number `last_open` are open: their level is decided elsewhere. Gives the way out of each
/// depression to an open one, and the fewest spill points that keep the lowest way between any two open ones.
pub(crate) fn overflow(
    sorted_spill_points: &[SpillPoint],
    last: u32,
    last_open: u32,
) -> (Vec<WayOut>, Vec<SpillPoint>) {
    let mut ways_out: Vec<WayOut> =
        (0..=last).map(|through| WayOut { through, level_m: f32::NEG_INFINITY }).collect();
    let mut between_open = Vec::new();
    let mut sets = DisjointSets::new(ways_out.len());
    for &SpillPoint { height_m, depressions } in sorted_spill_points {
        match sets.join(depressions[0], depressions[1]) {
            Some((kept, absorbed)) if absorbed <= last_open => {
                between_open.push(SpillPoint { height_m, depressions: [kept, absorbed] });
            }
            Some((kept, absorbed)) => {
                ways_out[absorbed as usize] = WayOut { through: kept, level_m: height_m + 0.0 };
            }
            None => {}
        }
    }
    // A depression is absorbed by a lower-numbered one, whose way out is final by now.
    for depression in last_open as usize + 1..ways_out.len() {
        let lowest_way = ways_out[depression];
        let onward = ways_out[lowest_way.through as usize];
        ways_out[depression] =
            WayOut { through: onward.through, level_m: lowest_way.level_m.max(onward.level_m) };
    }
    (ways_out, between_open)
}

/// An integer that sorts as the float does.
pub(crate) fn ordered(value: f32) -> i32 {
    let bits = value.to_bits() as i32;
    bits ^ ((bits >> 31) as u32 >> 1) as i32
}

/// The reverse of [`ordered`], which is its own inverse on bits.
pub(crate) fn from_ordered(integer: i32) -> f32 {
    f32::from_bits(ordered(f32::from_bits(integer as u32)) as u32)
}
