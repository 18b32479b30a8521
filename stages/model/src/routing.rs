//! Where water flows, and how much land drains to each cell.

use std::ops::Range;

use arrow::buffer::ScalarBuffer;
use arrow::datatypes::{Float32Type, UInt8Type, UInt32Type, UInt64Type};
use geo::LineString;
use serde::{Deserialize, Serialize};
use sitesel_base::Result;
use sitesel_spatial::frame::Frame;
use sitesel_terrain::large::ChannelBuffers;
use sitesel_terrain::{ChannelDrainage, Grid, RankedView};

use crate::contract::part::{Cells, Json, Part, cells};
use crate::contract::{Context, Edge, Edges, NodeId, edges};
use crate::dem::Dem;

/// The D8 direction of each cell: the artifact of `conditioning`, or of `flow_directions`.
pub struct Directions;

impl Directions {
    pub const FRAME: Part<Self, Json<Frame>> = Part::new("frame");
    pub const CODES: Part<Self, Cells<UInt8Type>> = Part::new("directions");
    /// Ready directions do not have it.
    pub const DEPRESSIONS: Part<Self, Json<DepressionSummary>> = Part::new("depressions");
}

/// The raster on whose grid water is routed.
#[derive(Clone, Copy)]
pub enum RoutedGrid {
    Dem(Edge<Dem>),
    Ready(Edge<Directions>),
}

impl RoutedGrid {
    pub fn node(self) -> NodeId {
        match self {
            Self::Dem(dem) => dem.node(),
            Self::Ready(directions) => directions.node(),
        }
    }

    pub fn frame(self, cx: &Context<'_>) -> Result<Frame> {
        match self {
            Self::Dem(dem) => cx.load(dem, Dem::FRAME),
            Self::Ready(directions) => cx.load(directions, Directions::FRAME),
        }
    }
}

impl Edges for RoutedGrid {
    fn nodes(&self) -> Vec<NodeId> {
        vec![self.node()]
    }
}

/// How many cells lay in depressions, for the manifest.
#[derive(Serialize, Deserialize)]
pub struct DepressionSummary {
    pub flooded_cells: u64,
    pub deepest_m: f64,
    pub kept_closed: usize,
}

/// What drains to each cell of a channel: the artifact of `accumulation`. See [`sitesel_terrain::Channels`].
pub struct DrainedAreas;

impl DrainedAreas {
    const WORDS: Part<Self, Cells<UInt64Type>> = Part::new("channel_words");
    const RANKS: Part<Self, Cells<UInt32Type>> = Part::new("channel_ranks");
    const CELLS: Part<Self, Cells<UInt32Type>> = Part::new("channel_cells");
    /// Present only if cells differ in size.
    const AREA_KM2: Part<Self, Cells<Float32Type>> = Part::new("channel_area_km2");

    pub fn save(cx: &Context<'_>, channels: ChannelBuffers) -> Result<()> {
        cx.save(Self::WORDS, cells(channels.places.words))?;
        cx.save(Self::RANKS, cells(channels.places.ranks))?;
        cx.save(Self::CELLS, cells(channels.cells))?;
        channels.area_km2.map_or(Ok(()), |area_km2| cx.save(Self::AREA_KM2, cells(area_km2)))
    }
}

edges! {
    /// The edges from which a [`Flow`] is loaded.
    #[derive(Copy)]
    pub struct Routing {
        pub directions: Edge<Directions>,
        pub drained_areas: Edge<DrainedAreas>,
    }
}

/// The routed DEM.
pub struct Flow {
    pub frame: Frame,
    pub grid: Grid,
    directions: ScalarBuffer<u8>,
    words: ScalarBuffer<u64>,
    ranks: ScalarBuffer<u32>,
    cells: ScalarBuffer<u32>,
    area_km2: Option<ScalarBuffer<f32>>,
}

impl Flow {
    pub fn load(cx: &Context<'_>, routing: Routing) -> Result<Self> {
        let frame = cx.load(routing.directions, Directions::FRAME)?;
        Ok(Self {
            grid: frame.grid(),
            frame,
            directions: cx.load(routing.directions, Directions::CODES)?,
            words: cx.load(routing.drained_areas, DrainedAreas::WORDS)?,
            ranks: cx.load(routing.drained_areas, DrainedAreas::RANKS)?,
            cells: cx.load(routing.drained_areas, DrainedAreas::CELLS)?,
            area_km2: cx.try_load(routing.drained_areas, DrainedAreas::AREA_KM2)?,
        })
    }

    pub fn drainage(&self) -> ChannelDrainage<'_> {
        ChannelDrainage {
            grid: &self.grid,
            directions: &self.directions,
            places: RankedView { words: &self.words, ranks: &self.ranks },
            cells: &self.cells,
            area_km2: self.area_km2.as_deref(),
        }
    }

    /// The line through the centres of consecutive cells, and on to the cell that the last drains to.
    pub fn line_through(&self, cells: &[usize]) -> LineString {
        let next = cells.last().and_then(|&last| self.downstream(last).nth(1));
        cells.iter().copied().chain(next).map(|cell| self.frame.centre(cell)).collect()
    }

    /// The neighbours that drain into a cell.
    pub fn donors(&self, cell: usize) -> impl Iterator<Item = usize> + '_ {
        self.grid.donors(&self.directions, cell)
    }

    /// `cell`, then each cell downstream of it.
    pub fn downstream(&self, cell: usize) -> impl Iterator<Item = usize> + '_ {
        std::iter::successors(Some(cell), |&cell| self.grid.receiver(&self.directions, cell))
    }
}

/// Drained areas, for all the land or for its streams alone.
pub trait DrainedCells {
    /// The cells of a range that are known to drain `min_km2` or more, in order, each with the km² that it drains.
    fn among(&self, cells: Range<usize>, min_km2: f64) -> impl Iterator<Item = (usize, f64)>;
}

impl DrainedCells for Flow {
    fn among(&self, cells: Range<usize>, min_km2: f64) -> impl Iterator<Item = (usize, f64)> {
        let drainage = self.drainage();
        cells.filter_map(move |cell| Some((cell, drainage.km2_if_at_least(cell, min_km2)?)))
    }
}
