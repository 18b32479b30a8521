//! The ground of each subbasin, and where it lies on another grid.

pub mod windows;

use geo::{BoundingRect, Coord, CoordsIter, Geometry, Rect};
use rayon::prelude::*;
use sitesel_base::Result;
use sitesel_files::user_file::UserFile;
use sitesel_grids::gridded::lattice::Lattice;
use sitesel_grids::gridded::layer::GridLayer;
use sitesel_grids::gridded::stack::Stack;
use sitesel_model::basin::{BasinEdges, Basins};
use sitesel_model::candidates::CandidateSites;
use sitesel_model::contract::Context;
use sitesel_model::subbasins;
use sitesel_spatial::crs::Reprojection;
use sitesel_spatial::frame::Frame;
use sitesel_spatial::geometry::{densify, polygons, rings};
use sitesel_spatial::study_area::StudyArea;
use sitesel_terrain::{CellRun, Zone};
use windows::Placement;

/// A straight side is curved in another CRS, so longer sides are split before they are projected.
const MAX_SIDE_M: f64 = 2000.0;
/// A side also bends, among the cells, wherever it enters one of another size.
const MAX_SIDE_ON_UNEVEN_M: f64 = 200.0;
/// Setting up a reprojection is slow, so the subbasins are shared among this many.
const TASKS: usize = 16;

pub struct BasinZones {
    pub area: StudyArea,
    pub subbasins: Subbasins,
}

pub enum Subbasins {
    /// Subbasins that were traced on a grid. They never overlap.
    Cells { frame: Box<Frame>, runs: Vec<Vec<CellRun>> },
    /// One for each site. They may overlap in any way.
    Polygons(Vec<Option<Geometry>>),
}

impl BasinZones {
    pub fn load(cx: &Context<'_>, inputs: BasinEdges, sites: usize) -> Result<Self> {
        let subbasins = match cx.try_load(inputs.basins, Basins::FRAME)? {
            Some(frame) => {
                Subbasins::Cells { frame: Box::new(frame), runs: subbasins::runs(cx, inputs.basins)? }
            }
            None => Subbasins::Polygons(
                cx.try_load(inputs.candidates, CandidateSites::POLYGONS)?
                    .unwrap_or_else(|| vec![None; sites]),
            ),
        };
        Ok(Self { area: CandidateSites::study_area(cx, inputs.candidates)?, subbasins })
    }

    pub fn count(&self) -> usize {
        match &self.subbasins {
            Subbasins::Cells { runs, .. } => runs.len(),
            Subbasins::Polygons(polygons) => polygons.len(),
        }
    }

    /// The bounds of each subbasin that has a shape.
    pub fn boxes(&self) -> Vec<Rect> {
        match &self.subbasins {
            Subbasins::Cells { frame, runs } => {
                runs.iter().filter_map(|runs| frame.bounds_of(runs)).collect()
            }
            Subbasins::Polygons(polygons) => {
                polygons.iter().flatten().filter_map(BoundingRect::bounding_rect).collect()
            }
        }
    }

    /// Each subbasin in the cells of a lattice. One that cannot be put in its CRS is empty.
    pub fn on(&self, lattice: &Lattice) -> Result<Vec<Zone>> {
        let crs = &self.area.crs;
        if let Subbasins::Cells { frame, runs } = &self.subbasins
            && crs.name == lattice.crs.name
            && lattice.follows_its_crs()
        {
            return Ok(runs
                .par_iter()
                .map(|runs| zone_of_runs(frame, runs, lattice).unwrap_or_default())
                .collect());
        }
        let is_even = lattice.frame().is_some();
        let longest_side_m = if is_even { MAX_SIDE_M } else { MAX_SIDE_ON_UNEVEN_M };
        let longest_side = longest_side_m / crs.metric.scale_m(self.area.bounds.center()).1;
        let all: Vec<usize> = (0..self.count()).collect();
        let place = |subbasins: &[usize]| -> Result<Vec<Zone>> {
            let reprojection = Reprojection::new(crs, &lattice.crs)?;
            let zone = |&subbasin: &usize| {
                let moved = reprojection.geometry(densify(self.outline(subbasin)?, longest_side))?;
                let near = moved.coords_iter().next()?;
                zone_of_polygons(&moved, |point| lattice.position(point, near))
            };
            Ok(subbasins.iter().map(|subbasin| zone(subbasin).unwrap_or_default()).collect())
        };
        let zones: Vec<Vec<Zone>> =
            all.par_chunks(all.len().div_ceil(TASKS).max(1)).map(place).collect::<Result<_>>()?;
        Ok(zones.into_iter().flatten().collect())
    }

    /// The subbasins on each stack of a layer. Fails if it covers none of them. `crs_key` sets the layer's CRS.
    pub fn on_layer(&self, layer: &GridLayer, file: &UserFile, crs_key: &str) -> Result<Vec<Placement>> {
        let place = |stack: &Stack| Ok(Placement::new(self.on(&stack.lattice)?, &stack.lattice));
        let placements: Vec<Placement> = layer.stacks.iter().map(place).collect::<Result<_>>()?;
        let has_subbasins =
            placements.iter().flat_map(|placement| &placement.extents).any(|&extent| extent > 0.0);
        if has_subbasins && placements.iter().all(|placement| placement.zones.is_empty()) {
            let crs = layer.stacks[0].lattice.crs.label();
            let remedy =
                format!("check the file and its CRS, which is read as {crs}; `{crs_key}` sets another");
            return Err(file.error("covers none of the basins", remedy));
        }
        Ok(placements)
    }

    fn outline(&self, subbasin: usize) -> Option<Geometry> {
        match &self.subbasins {
            Subbasins::Cells { frame, runs } => Some(frame.outline(&runs[subbasin])),
            Subbasins::Polygons(polygons) => polygons[subbasin].clone(),
        }
    }
}

fn zone_of_runs(frame: &Frame, runs: &[CellRun], lattice: &Lattice) -> Option<Zone> {
    let point = |col: u32, row: u32| frame.point([col.into(), row.into()]);
    let near = point(runs.first()?.start, runs[0].row);
    let mut zone = Zone::default();
    for run in runs {
        let lowest = lattice.position(point(run.start, run.row + 1), near)?;
        zone.add_rectangle(lowest, lattice.position(point(run.end, run.row), near)?);
    }
    Some(zone)
}

/// The polygons of a shape, in the cells of a frame in the same CRS.
pub fn zone_of_shape(shape: &Geometry, frame: &Frame) -> Zone {
    zone_of_polygons(shape, |point| Some(frame.position(point))).unwrap_or_default()
}

/// `None` if a point has no `position`.
fn zone_of_polygons(shape: &Geometry, position: impl Fn(Coord) -> Option<[f64; 2]>) -> Option<Zone> {
    let mut zone = Zone::default();
    for polygon in polygons(shape) {
        for (index, ring) in rings(polygon).enumerate() {
            let corners: Vec<[f64; 2]> =
                ring.coords().map(|&point| position(point)).collect::<Option<_>>()?;
            zone.add_ring(&corners, index > 0);
        }
    }
    Some(zone)
}
