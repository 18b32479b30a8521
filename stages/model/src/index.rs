//! The indices of sites and of cells, as types that cannot be mixed up.

use std::ops::{Index, IndexMut};

use serde::{Deserialize, Serialize};

use crate::contract::column_value::stored_as;

/// A site's row in the site table.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(transparent)]
pub struct SiteIndex(u32);

impl SiteIndex {
    pub fn new(row: usize) -> Self {
        Self(row as u32)
    }

    pub fn get(self) -> usize {
        self.0 as usize
    }
}

/// A list with one item for each site.
impl<T> Index<SiteIndex> for Vec<T> {
    type Output = T;

    fn index(&self, site: SiteIndex) -> &T {
        &self[site.get()]
    }
}

impl<T> IndexMut<SiteIndex> for Vec<T> {
    fn index_mut(&mut self, site: SiteIndex) -> &mut T {
        &mut self[site.get()]
    }
}

/// A cell of the routed grid, counted row by row from the north-west corner.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(transparent)]
pub struct CellIndex(u64);

impl CellIndex {
    pub fn new(cell: usize) -> Self {
        Self(cell as u64)
    }

    pub fn get(self) -> usize {
        self.0 as usize
    }
}

stored_as!(SiteIndex, u32, |site| site.0, SiteIndex);
stored_as!(CellIndex, u64, |cell| cell.0, CellIndex);
