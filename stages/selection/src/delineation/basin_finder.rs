//! Finds the outlets that give the same site as a position does.

use geo::Coord;
use sitesel_base::Result;
use sitesel_model::contract::{Context, Edge, edges};
use sitesel_model::index::CellIndex;
use sitesel_model::routing::{Flow, Routing};
use sitesel_model::same_site::are_alike;
use sitesel_model::streams::Streams;
use sitesel_terrain::Drained;

use super::snapping::Snapper;

edges! {
    #[derive(Copy)]
    pub struct RoutedStreams {
        pub routing: Routing,
        pub streams: Edge<Streams>,
    }
}

pub struct BasinFinder {
    pub flow: Flow,
    stream_km2: f64,
}

impl BasinFinder {
    pub fn load(cx: &Context<'_>, edges: RoutedStreams) -> Result<Self> {
        Ok(Self {
            flow: Flow::load(cx, edges.routing)?,
            stream_km2: Streams::load(cx, edges.streams)?.threshold_km2,
        })
    }

    /// The stream cell that a position means. With an area, it is snapped as a gauge is.
    pub fn cell_at(&self, point: Coord, area_km2: Option<f64>) -> Option<CellIndex> {
        let snapper = Snapper {
            frame: &self.flow.frame,
            drained: &self.flow,
            reach_m: None,
            position_error_m: None,
            rounding_m: 0.0,
            stream_km2: self.stream_km2,
            territory: None,
        };
        let snap = if area_km2.is_some() { snapper.snap(point, area_km2) } else { snapper.pin(point) };
        Some(snap.ok()?.best.cell)
    }

    /// The cells whose basin is the same site as that of `outlet`, the most alike first. Basins of one DEM nest, so
    /// they are a stretch of one river.
    pub fn same_site(&self, outlet: CellIndex) -> Vec<CellIndex> {
        let drainage = self.flow.drainage();
        let area_km2 = drainage.drained_km2(outlet.get());
        let is_alike = |&cell: &usize| are_alike(drainage.drained_km2(cell), area_km2);
        let upstream =
            std::iter::successors(Some(outlet.get()), |&cell| self.flow.donors(cell).find(is_alike));
        let downstream = self.flow.downstream(outlet.get()).skip(1).take_while(is_alike);

        let mut cells: Vec<usize> = upstream.chain(downstream).collect();
        let difference = |cell: usize| (drainage.drained_km2(cell) / area_km2).ln().abs();
        cells.sort_by(|&a, &b| difference(a).total_cmp(&difference(b)));
        cells.into_iter().map(CellIndex::new).collect()
    }
}
