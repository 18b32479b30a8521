//! Union-find whose representative is always the lowest member.

pub(crate) struct DisjointSets(Vec<u32>);

impl DisjointSets {
    pub fn new(len: usize) -> Self {
        Self((0..len as u32).collect())
    }

    /// Adds the next item, in a set of its own.
    pub fn push(&mut self) {
        self.0.push(self.0.len() as u32);
    }

    pub fn find(&mut self, mut item: u32) -> u32 {
        loop {
            let parent = self.0[item as usize];
            if parent == item {
                return item;
            }
            let grandparent = self.0[parent as usize];
            self.0[item as usize] = grandparent;
            item = grandparent;
        }
    }

    /// Joins two sets. Gives the representative kept and the one absorbed, if they differed.
    pub fn join(&mut self, a: u32, b: u32) -> Option<(u32, u32)> {
        let a = self.find(a);
        let b = self.find(b);
        let kept = a.min(b);
        let absorbed = a.max(b);
        self.0[absorbed as usize] = kept;
        (a != b).then_some((kept, absorbed))
    }
}
