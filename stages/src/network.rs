//! Cuts the streams into links, from one confluence to the next, and gives each its Strahler order.

use serde::Serialize;
use sitesel_base::Result;
use sitesel_config::HydrologyKeys;
use sitesel_model::contract::{Context, Stage};
use sitesel_model::routing::{Flow, Routing};
use sitesel_model::streams::{StreamLink, Streams};
use sitesel_terrain::Link;
use sitesel_terrain::large::stream_links;

#[derive(Serialize)]
pub struct Network {
    #[serde(rename = "hydrology.network_threshold_area_km2")]
    threshold_km2: f64,
    #[serde(rename = "hydrology.compute_strahler")]
    compute_strahler: bool,
}

impl Network {
    pub fn new(keys: &HydrologyKeys) -> Self {
        Self { threshold_km2: keys.network_threshold_area_km2, compute_strahler: keys.compute_strahler }
    }
}

impl Stage for Network {
    const NAME: &str = "network";
    const VERSION: u32 = 2;
    const USES_GDAL: bool = false;
    type Inputs = Routing;
    type Output = Streams;

    fn run(&self, &routing: &Routing, cx: &Context<'_>) -> Result<()> {
        let links = stream_links(Flow::load(cx, routing)?.drainage(), self.threshold_km2);
        if links.is_empty() {
            cx.notice(format!(
                "no cell drains {} km², so there is no stream; lower `hydrology.network_threshold_area_km2`",
                self.threshold_km2
            ));
        }
        let stored = |link: Link<usize>| StreamLink {
            first: link.first,
            last: link.last,
            downstream: link.downstream,
            strahler_order: self.compute_strahler.then_some(link.strahler_order),
        };
        Streams { links: links.into_iter().map(stored).collect(), threshold_km2: self.threshold_km2 }.save(cx)
    }
}
