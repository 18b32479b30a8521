//! The stream network, as links from one confluence to the next.

use serde::{Deserialize, Serialize};
use sitesel_base::Result;
use sitesel_terrain::Drained;

use crate::contract::part::{Json, Part, Rows};
use crate::contract::{Context, Edge};
use crate::nesting::NestingTree;
use crate::routing::Flow;

/// The artifact of `network`.
pub struct Streams {
    /// The links, sorted by their first cell.
    pub links: Vec<StreamLink>,
    /// The least area that a stream cell drains.
    pub threshold_km2: f64,
}

#[derive(Serialize, Deserialize)]
pub struct StreamLink {
    /// Its upstream cell.
    pub first: usize,
    /// Its downstream cell.
    pub last: usize,
    /// The link that it flows into.
    pub downstream: Option<u32>,
    pub strahler_order: Option<u8>,
}

impl Streams {
    const LINKS: Part<Self, Rows<StreamLink>> = Part::new("links");
    const THRESHOLD_KM2: Part<Self, Json<f64>> = Part::new("threshold_km2");

    pub fn save(&self, cx: &Context<'_>) -> Result<()> {
        cx.save(Self::THRESHOLD_KM2, &self.threshold_km2)?;
        cx.save(Self::LINKS, &self.links)
    }

    pub fn load(cx: &Context<'_>, edge: Edge<Self>) -> Result<Self> {
        Ok(Self { links: cx.load(edge, Self::LINKS)?, threshold_km2: cx.load(edge, Self::THRESHOLD_KM2)? })
    }

    pub fn tree(&self) -> NestingTree {
        NestingTree::new(self.links.iter().map(|link| link.downstream.map(|next| next as usize)))
    }

    /// Gives a function that finds the link that holds a cell, by walking down to the link's last cell.
    pub fn link_finder<'a>(&'a self, flow: &'a Flow) -> impl Fn(usize) -> Option<&'a StreamLink> {
        let mut by_last: Vec<(usize, &StreamLink)> =
            self.links.iter().map(|link| (link.last, link)).collect();
        by_last.sort_unstable_by_key(|&(last, _)| last);
        move |cell| {
            let is_stream = flow.drainage().drains(cell, self.threshold_km2);
            let ending_at =
                |cell| Some(by_last[by_last.binary_search_by_key(&cell, |&(last, _)| last).ok()?].1);
            is_stream.then(|| flow.downstream(cell).find_map(ending_at))?
        }
    }
}

impl StreamLink {
    /// The link's cells, in the direction of flow.
    pub fn cells<'a>(&self, flow: &'a Flow) -> impl Iterator<Item = usize> + use<'a> {
        self.cells_from(flow, self.first)
    }

    /// The link's cells from `start` to its last.
    pub fn cells_from<'a>(&self, flow: &'a Flow, start: usize) -> impl Iterator<Item = usize> + use<'a> {
        let last = self.last;
        let next = move |&cell: &usize| if cell == last { None } else { flow.downstream(cell).nth(1) };
        std::iter::successors(Some(start), next)
    }
}
