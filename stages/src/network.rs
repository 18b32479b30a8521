//! Cuts the streams into links, from confluence to confluence, and orders them.

use serde::{Deserialize, Serialize};
use sitesel_terrain::stream_links;

use crate::accumulation::Flow;
use crate::artifact::{Json, Part, Rows};
use crate::config::Hydrology;
use crate::nesting::Tree;
use crate::{Context, Result, Stage};

const LINKS: Part<Rows<Link>> = Part::new(Network::NAME, "links");
const THRESHOLD_KM2: Part<Json<f64>> = Part::new(Network::NAME, "threshold_km2");

#[derive(Serialize)]
pub struct Network {
    #[serde(rename = "hydrology.network_threshold_area_km2")]
    threshold_km2: f64,
    #[serde(rename = "hydrology.compute_strahler")]
    ordered: bool,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Link {
    pub first: u32,
    pub last: u32,
    pub downstream: Option<u32>,
    pub strahler_order: Option<u8>,
}

impl Network {
    pub fn new(hydrology: &Hydrology) -> Self {
        Self { threshold_km2: hydrology.network_threshold_area_km2, ordered: hydrology.compute_strahler }
    }
}

impl Stage for Network {
    const NAME: &str = "network";
    const VERSION: u32 = 1;

    fn run(&self, cx: &Context<'_>) -> Result<()> {
        let links: Vec<Link> = (stream_links(Flow::load(cx)?.drainage(), self.threshold_km2).into_iter())
            .map(|link| Link {
                first: link.first,
                last: link.last,
                downstream: link.downstream,
                strahler_order: self.ordered.then_some(link.strahler_order),
            })
            .collect();
        if links.is_empty() {
            cx.notice(format!(
                "no cell drains {} km², so there is no stream; lower `hydrology.network_threshold_area_km2`",
                self.threshold_km2
            ));
        }
        cx.save(THRESHOLD_KM2, &self.threshold_km2)?;
        cx.save(LINKS, &links)
    }
}

/// The links, sorted by first cell.
pub(crate) struct Streams {
    pub links: Vec<Link>,
    pub threshold_km2: f64,
}

impl Streams {
    pub fn load(cx: &Context<'_>) -> Result<Self> {
        Ok(Self { links: cx.load(LINKS)?, threshold_km2: cx.load(THRESHOLD_KM2)? })
    }

    pub fn tree(&self) -> Tree {
        Tree::new(self.links.iter().map(|link| link.downstream.map(|next| next as usize)))
    }

    /// The link that holds a cell: found by climbing, as a link has one stream flowing into each cell.
    pub fn link_at(&self, flow: &Flow, mut cell: usize) -> Option<&Link> {
        let drainage = flow.drainage();
        loop {
            if let Ok(link) = self.links.binary_search_by_key(&(cell as u32), |link| link.first) {
                return Some(&self.links[link]);
            }
            cell = flow
                .grid
                .donors(drainage.directions, cell)
                .find(|&donor| drainage.drained_km2(donor) >= self.threshold_km2)?;
        }
    }
}

impl Link {
    /// Its cells, in the direction of flow.
    pub fn cells<'a>(&self, flow: &'a Flow) -> impl Iterator<Item = usize> + use<'a> {
        self.cells_from(flow, self.first)
    }

    /// The same from one of them on.
    pub fn cells_from<'a>(&self, flow: &'a Flow, first: u32) -> impl Iterator<Item = usize> + use<'a> {
        let last = self.last as usize;
        let mut done = false;
        flow.downstream(first as usize).take_while(move |&cell| !std::mem::replace(&mut done, cell == last))
    }
}
