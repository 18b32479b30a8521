//! The settings of flow routing. `conditioning` routes with them. So do `realizations`, on other heights, and
//! `flow_rasters`, which needs the conditioned heights that `conditioning` does not keep.

use arrow::buffer::ScalarBuffer;
use geo::CoordsIter;
use serde::Serialize;
use sitesel_base::Result;
use sitesel_config::{ConditioningMethod, HydrologyKeys, HydrologyMethod};
use sitesel_spatial::frame::Frame;
use sitesel_spatial::geometry::describe;
use sitesel_terrain as terrain;
use sitesel_terrain::{Buffer, Burnt, Depressions, Grid, RiverPath, Routed, Sinks, large};

use crate::contract::{Context, Edge, edges};
use crate::dem::Dem;
use crate::rivers::RiverLines;

edges! {
    /// The edges from which a [`RoutingSurface`] is loaded.
    #[derive(Copy)]
    pub struct SurfaceEdges {
        pub dem: Edge<Dem>,
        /// Set if rivers are burnt.
        pub rivers: Option<Edge<RiverLines>>,
    }
}

/// What water is routed on.
pub struct RoutingSurface {
    pub frame: Frame,
    pub grid: Grid,
    pub elevation_m: ScalarBuffer<f32>,
    rivers: Option<Vec<RiverPath>>,
}

impl RoutingSurface {
    pub fn load(cx: &Context<'_>, edges: SurfaceEdges) -> Result<Self> {
        let frame = cx.load(edges.dem, Dem::FRAME)?;
        let in_cells = |line: &geo::Geometry| line.coords_iter().map(|point| frame.position(point)).collect();
        let rivers = cx.try_load(edges.rivers, RiverLines::LINES)?;
        Ok(Self {
            rivers: rivers.map(|lines| lines.iter().flatten().map(in_cells).collect()),
            elevation_m: cx.load(edges.dem, Dem::ELEVATION_M)?,
            grid: frame.grid(),
            frame,
        })
    }
}

/// The way that water takes over a [`RoutingSurface`].
pub struct FlowDirections {
    pub directions: Buffer<u8>,
    pub depressions: Depressions<usize>,
    /// Set if rivers are burnt.
    pub burnt: Option<Burnt>,
}

#[derive(Serialize)]
pub struct Router {
    #[serde(rename = "hydrology.hydrologic_conditioning")]
    pub method: ConditioningMethod,
    #[serde(rename = "hydrology.max_depression_depth_m")]
    pub max_depth_m: Option<f64>,
    #[serde(rename = "hydrology.sinks")]
    sinks: Vec<[f64; 2]>,
    /// Set if rivers are burnt.
    #[serde(rename = "hydrology.rivers_max_climb_m", skip_serializing_if = "Option::is_none")]
    max_climb_m: Option<f64>,
}

impl Router {
    pub fn new(keys: &HydrologyKeys) -> Self {
        let method = match keys.hydrologic_conditioning {
            ConditioningMethod::ExistingDefault => ConditioningMethod::Fill,
            method => method,
        };
        Self {
            method,
            max_depth_m: keys.max_depression_depth_m,
            sinks: keys.sinks.clone(),
            max_climb_m: (keys.method == HydrologyMethod::BurnRivers).then_some(keys.rivers_max_climb_m),
        }
    }

    /// The same, but that it breaches where this fills, and fills where this breaches.
    pub fn with_other_method(self) -> Self {
        let method = if self.method == ConditioningMethod::Fill {
            ConditioningMethod::Breach
        } else {
            ConditioningMethod::Fill
        };
        Self { method, ..self }
    }

    /// `elevation_m` holds the ground's own heights, or perturbed ones.
    pub fn route(&self, cx: &Context<'_>, ground: &RoutingSurface, elevation_m: &[f32]) -> FlowDirections {
        let cells = self.sink_cells(cx, &ground.frame, elevation_m);
        let sinks = self.sinks(&cells);
        let Some(rivers) = &ground.rivers else {
            let (directions, depressions) = cx.showing_progress(&ground.grid, |grid| {
                large::route_only(grid, elevation_m, self.conditioning(), sinks)
            });
            return FlowDirections { directions, depressions, burnt: None };
        };
        let (routed, burnt) =
            cx.showing_progress(&ground.grid, |grid| self.burn(grid, elevation_m, rivers, sinks));
        FlowDirections { directions: routed.directions, depressions: routed.depressions, burnt: Some(burnt) }
    }

    /// The heights on which [`Router::route`] finds its directions.
    pub fn surface_m(&self, cx: &Context<'_>, ground: &RoutingSurface) -> Buffer<f32> {
        let RoutingSurface { frame, grid, elevation_m, rivers } = ground;
        let cells = self.sink_cells(cx, frame, elevation_m);
        let sinks = self.sinks(&cells);
        cx.showing_progress(grid, |grid| match rivers {
            Some(rivers) => self.burn(grid, elevation_m, rivers, sinks).0.surface_m,
            None => large::route(grid, elevation_m, self.conditioning(), sinks).surface_m,
        })
    }

    fn burn(
        &self,
        grid: &Grid,
        elevation_m: &[f32],
        rivers: &[RiverPath],
        sinks: Sinks<'_, usize>,
    ) -> (Routed<usize>, Burnt) {
        let max_climb_m = self.max_climb_m.map_or(terrain::MAX_CLIMB_M, |climb_m| climb_m as f32);
        large::route_along(grid, elevation_m, rivers, max_climb_m, self.conditioning(), sinks)
    }

    fn conditioning(&self) -> terrain::DepressionRemoval {
        match self.method {
            ConditioningMethod::Breach => terrain::DepressionRemoval::Breach,
            ConditioningMethod::Fill | ConditioningMethod::ExistingDefault => {
                terrain::DepressionRemoval::Fill
            }
        }
    }

    fn sinks<'a>(&self, cells: &'a [usize]) -> Sinks<'a, usize> {
        Sinks { cells, deeper_than_m: self.max_depth_m.map(|depth_m| depth_m as f32) }
    }

    /// The cells of the named sinks. A sink that is not on land is left out, with a notice.
    fn sink_cells(&self, cx: &Context<'_>, frame: &Frame, elevation_m: &[f32]) -> Vec<usize> {
        let mut cells = Vec::new();
        for &[x, y] in &self.sinks {
            let cell = frame.locate((x, y).into()).map(|(row, col)| row * frame.cols + col);
            match cell.filter(|&cell| !elevation_m[cell].is_nan()) {
                Some(cell) => cells.push(cell),
                None => cx.notice(format!(
                    "[{x}, {y}] of `hydrology.sinks` is left out: it is not on the land of the DEM, which \
                     spans {} in {}",
                    describe(frame.bounds()),
                    frame.crs.label()
                )),
            }
        }
        cells
    }
}
