//! Which basins, or stream links, lie upstream of which.

use std::ops::Range;

/// A forest in which each node drains to at most one other.
pub struct NestingTree {
    downstream: Vec<Option<usize>>,
    /// Depth first from the river mouths, so that all that is upstream of a node follows it.
    order: Vec<usize>,
    spans: Vec<Range<usize>>,
}

impl NestingTree {
    pub fn new(downstream: impl IntoIterator<Item = Option<usize>>) -> Self {
        let downstream: Vec<Option<usize>> = downstream.into_iter().collect();
        // The inflows of a node are a linked list, in increasing order.
        let mut first_inflow = vec![None; downstream.len()];
        let mut next_sibling = vec![None; downstream.len()];
        for (node, next) in downstream.iter().enumerate().rev() {
            if let Some(next) = *next {
                next_sibling[node] = first_inflow[next].replace(node);
            }
        }

        let mut stack: Vec<usize> =
            (0..downstream.len()).filter(|&node| downstream[node].is_none()).collect();
        let mut order = Vec::new();
        let mut spans = vec![0..0; downstream.len()];
        while let Some(node) = stack.pop() {
            spans[node] = order.len()..order.len() + 1;
            order.push(node);
            stack.extend(std::iter::successors(first_inflow[node], |&inflow| next_sibling[inflow]));
        }
        for &node in order.iter().rev() {
            if let Some(next) = downstream[node] {
                spans[next].end = spans[next].end.max(spans[node].end);
            }
        }
        Self { downstream, order, spans }
    }

    /// Each node with the one that it drains to. A node comes after all those upstream of it.
    pub fn downhill(&self) -> impl Iterator<Item = (usize, Option<usize>)> + '_ {
        self.order.iter().rev().map(|&node| (node, self.downstream[node]))
    }

    pub fn node_count(&self) -> usize {
        self.order.len()
    }

    /// The places, in depth-first order, of a node and all that is upstream of it.
    pub fn span(&self, node: usize) -> &Range<usize> {
        &self.spans[node]
    }

    /// A node, and all that is upstream of it.
    pub fn upstream(&self, node: usize) -> &[usize] {
        &self.order[self.spans[node].clone()]
    }

    /// The first node that both drain to, if they share a river mouth.
    pub fn junction(&self, a: usize, b: usize) -> Option<usize> {
        std::iter::successors(Some(a), |&node| self.downstream[node]).find(|&node| self.contains(node, b))
    }

    /// Whether `inner` is `outer` or upstream of it.
    pub fn contains(&self, outer: usize, inner: usize) -> bool {
        self.spans[outer].contains(&self.spans[inner].start)
    }

    /// Replaces each node's value with the total over that node and all those upstream of it. `add` takes the
    /// total, an upstream node's total, and that upstream node.
    pub fn sum_down<T: Clone>(&self, values: &mut [T], add: impl Fn(&mut T, T, usize)) {
        for (node, next) in self.downhill() {
            if let Some(next) = next {
                let upstream = values[node].clone();
                add(&mut values[next], upstream, node);
            }
        }
    }
}

/// A growing set of chosen nodes of a [`NestingTree`]. It finds the chosen nodes upstream and downstream of any node
/// in logarithmic time, with two segment trees over the depth-first order.
pub struct ChosenNodes<'a> {
    tree: &'a NestingTree,
    smallest_around: Vec<Preference>,
    largest_within: Vec<Preference>,
}

/// How much a chosen node is preferred, above its label. Being one number, the greater of two is found without a branch.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Preference(u128);

impl Preference {
    const NO_NODE: Self = Self(0);

    /// Of two nodes with the same `merit`, the lower label is preferred.
    fn new(merit: u64, label: usize) -> Self {
        Self(u128::from(merit) << 64 | u128::from(!(label as u64)))
    }

    fn label(self) -> Option<usize> {
        (self != Self::NO_NODE).then_some(!(self.0 as u64) as usize)
    }
}

impl<'a> ChosenNodes<'a> {
    pub fn new(tree: &'a NestingTree) -> Self {
        let empty = vec![Preference::NO_NODE; 2 * tree.order.len()];
        Self { tree, smallest_around: empty.clone(), largest_within: empty }
    }

    /// Adds a node, which queries then give back as `label`.
    pub fn insert(&mut self, node: usize, area_km2: f64, label: usize) {
        // The bits of positive numbers sort in the same order as the numbers.
        let for_small = Preference::new(!area_km2.to_bits(), label);
        let for_large = Preference::new(area_km2.to_bits(), label);
        for slot in self.covering(node) {
            self.smallest_around[slot] = self.smallest_around[slot].max(for_small);
        }
        for slot in self.above(node) {
            self.largest_within[slot] = self.largest_within[slot].max(for_large);
        }
    }

    /// The nearest chosen node at or downstream of `node`.
    pub fn around(&self, node: usize) -> Option<usize> {
        self.above(node).map(|slot| self.smallest_around[slot]).max()?.label()
    }

    /// The largest chosen node at or upstream of `node`.
    pub fn within(&self, node: usize) -> Option<usize> {
        self.covering(node).into_iter().map(|slot| self.largest_within[slot]).max()?.label()
    }

    /// The slots from a node's leaf to the root.
    fn above(&self, node: usize) -> impl Iterator<Item = usize> + use<> {
        let leaf = self.tree.order.len() + self.tree.spans[node].start;
        std::iter::successors(Some(leaf), |&slot| (slot > 1).then_some(slot / 2))
    }

    /// The fewest slots that cover a node's span.
    fn covering(&self, node: usize) -> Vec<usize> {
        let span = &self.tree.spans[node];
        let leaves = self.tree.order.len();
        let mut low = leaves + span.start;
        let mut high = leaves + span.end;
        let mut slots = Vec::with_capacity(16);
        while low < high {
            if low % 2 == 1 {
                slots.push(low);
            }
            if high % 2 == 1 {
                slots.push(high - 1);
            }
            low = low.div_ceil(2);
            high /= 2;
        }
        slots
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_chosen_set_agrees_with_a_search_of_every_node() {
        let tree = NestingTree::new(
            (0..61usize).map(|node| (node % 17 != 0).then(|| node * 37 % 101 % node.max(1))),
        );
        let mut areas = vec![1.0; 61];
        tree.sum_down(&mut areas, |total, upstream, _| *total += upstream);
        let mut chosen = ChosenNodes::new(&tree);
        let mut taken = Vec::<usize>::new();
        for added in (0..30).map(|step| step * 23 % 61) {
            chosen.insert(added, areas[added], added);
            taken.push(added);
            for node in 0..61 {
                let around =
                    taken.iter().filter(|&&other| tree.contains(other, node)).map(|&other| areas[other]);
                let within =
                    taken.iter().filter(|&&other| tree.contains(node, other)).map(|&other| areas[other]);
                assert_eq!(chosen.around(node).map(|other| areas[other]), around.reduce(f64::min));
                assert_eq!(chosen.within(node).map(|other| areas[other]), within.reduce(f64::max));
            }
        }
    }
}
