//! Reduces the network to a tree, in which each river cell has one way out.
//!
//! As in Kruskal's method, a link is kept unless it closes a loop, and the outside counts as one node. Links within
//! a valley come first, then the DEM's paths from the mouths, and last the links that cross one of the DEM's
//! divides. So a line crosses a divide only if its river has no other way out.

use super::mouths::Mouth;
use super::network::{RiverGraph, RiverNode};
use crate::disjoint::DisjointSets;
use crate::{Drainage, OUTLET};

/// Two cells are in one valley if the DEM's paths from them meet within this many steps.
const VALLEY_STEPS: usize = 24;
/// Water that leaves a mouth may brush its own line for this many steps.
const BRUSHING_STEPS: usize = 2;

pub(super) struct RiverCell {
    pub cell: usize,
    pub direction: u8,
    /// False on the DEM's path from a mouth.
    pub is_mapped: bool,
}

/// The cells from each loose end to its outlet, each before the one that it drains to.
pub(super) fn course(
    network: RiverGraph,
    drainage: Drainage<'_>,
    water_m: &[f32],
    mouths: &[Mouth],
) -> Vec<RiverCell> {
    let mapped = network.len();
    let mut within_valleys = Vec::new();
    let mut across_divides = Vec::new();
    for link in network.links() {
        match steps_to_meet(drainage, link.map(|node| network.cell(node))) {
            Some(steps) => within_valleys.push((steps, link)),
            None => across_divides.push(link),
        }
    }
    within_valleys.sort_unstable();
    let pass_m = |&[a, b]: &[RiverNode; 2]| water_m[a].max(water_m[b]);
    across_divides.sort_by(|a, b| pass_m(a).total_cmp(&pass_m(b)).then(a.cmp(b)));

    let mut tree = RiverTree::new(network, drainage);
    for (_, link) in within_valleys {
        tree.link(link);
    }
    tree.give_each_valley_one_exit(mouths);
    for link in across_divides {
        tree.link(link);
    }
    // An exit may have led into another part of the same river.
    for &mouth in mouths.iter().filter(|mouth| mouth.is_sure) {
        while tree.set_of(mouth.node) != OUTSIDE {
            tree.leave_from(mouth);
        }
    }
    tree.into_course(mapped)
}

fn steps_to_meet(drainage: Drainage<'_>, mut cells: [usize; 2]) -> Option<usize> {
    for steps in 0..=VALLEY_STEPS {
        if cells[0] == cells[1] {
            return Some(steps);
        }
        // The cell that drains less cannot be downstream of the other.
        let upper = usize::from(drainage.cells[cells[1]] < drainage.cells[cells[0]]);
        cells[upper] = drainage.grid.receiver(drainage.directions, cells[upper])?;
    }
    None
}

/// The set of the nodes that have a way out. The item of a node is that node plus 1.
const OUTSIDE: u32 = 0;

struct RiverTree<'a> {
    network: RiverGraph,
    drainage: Drainage<'a>,
    sets: DisjointSets,
    kept: Vec<Vec<u32>>,
    outlets: Vec<RiverNode>,
}

impl<'a> RiverTree<'a> {
    fn new(network: RiverGraph, drainage: Drainage<'a>) -> Self {
        let sets = DisjointSets::new(network.len() + 1);
        Self { kept: vec![Vec::new(); network.len()], network, drainage, sets, outlets: Vec::new() }
    }

    fn set_of(&mut self, node: RiverNode) -> u32 {
        self.sets.find(node as u32 + 1)
    }

    fn link(&mut self, [a, b]: [RiverNode; 2]) {
        if self.sets.join(a as u32 + 1, b as u32 + 1).is_some() {
            self.kept[a].push(b as u32);
            self.kept[b].push(a as u32);
        }
    }

    fn give_each_valley_one_exit(&mut self, mouths: &[Mouth]) {
        let valleys: Vec<u32> = mouths.iter().map(|mouth| self.set_of(mouth.node)).collect();
        let mut has_exit = vec![false; self.network.len() + 1];
        for (&mouth, valley) in mouths.iter().zip(valleys) {
            if !has_exit[valley as usize] && self.set_of(mouth.node) != OUTSIDE {
                has_exit[valley as usize] = self.leave_from(mouth);
            }
        }
    }

    /// Follows the DEM from a mouth to another river or to an outlet, and adds that path. Returns false if the
    /// water only runs back into its own river.
    fn leave_from(&mut self, mouth: Mouth) -> bool {
        let Drainage { grid, directions, .. } = self.drainage;
        let mouth_set = self.set_of(mouth.node);
        let first = grid.receiver(directions, self.network.cell(mouth.node));
        let downstream = std::iter::successors(first, |&cell| grid.receiver(directions, cell));
        let mut last = mouth.node;
        let mut overland = Vec::new();
        let mut other_river = None;
        for (step, cell) in downstream.enumerate() {
            let Some(node) = self.network.node_at(cell) else {
                overland.push(cell);
                continue;
            };
            if self.set_of(node) != mouth_set {
                other_river = Some(node);
                break;
            }
            if !mouth.is_sure && step >= BRUSHING_STEPS {
                return false;
            }
            last = node;
            overland.clear();
        }

        for cell in overland {
            let node = self.network.add(cell);
            self.sets.push();
            self.kept.push(Vec::new());
            self.link([last, node]);
            last = node;
        }
        if let Some(node) = other_river {
            self.link([last, node]);
        } else {
            self.sets.join(OUTSIDE, last as u32 + 1);
            self.outlets.push(last);
        }
        true
    }

    /// Leaves out the branches that start from no loose end: the halves of a canal, or of a side channel.
    fn into_course(self, mapped: usize) -> Vec<RiverCell> {
        let Self { network, drainage, kept, outlets, .. } = self;
        let mut uphill: Vec<(RiverNode, Option<RiverNode>)> =
            outlets.iter().map(|&outlet| (outlet, None)).collect();
        let mut visited = 0;
        while let Some(&(node, receiver)) = uphill.get(visited) {
            visited += 1;
            let donors =
                kept[node].iter().map(|&other| other as RiverNode).filter(|&other| Some(other) != receiver);
            uphill.extend(donors.map(|donor| (donor, Some(node))));
        }

        let mut is_fed: Vec<bool> =
            (0..network.len()).map(|node| node < mapped && network.is_loose_end(node)).collect();
        let mut course = Vec::new();
        for (node, receiver) in uphill.into_iter().rev() {
            if !is_fed[node] {
                continue;
            }
            let cell = network.cell(node);
            let direction = receiver.and_then(|next| drainage.grid.direction_to(cell, network.cell(next)));
            course.push(RiverCell { cell, direction: direction.unwrap_or(OUTLET), is_mapped: node < mapped });
            if let Some(next) = receiver {
                is_fed[next] = true;
            }
        }
        course
    }
}
