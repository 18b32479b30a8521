//! The ground of each piece, and where it lies on another grid.

use geo::{BoundingRect, Geometry};
use rayon::prelude::*;
use sitesel_terrain::{Run, Zone};

use crate::Result;
use crate::contract::Context;
use crate::inputs::evidence::Inputs;
use crate::model::basin::Basins;
use crate::model::candidates::CandidateSites;
use crate::model::pieces;
use crate::spatial::crs::Reprojection;
use crate::spatial::frame::Frame;
use crate::spatial::geometry::{densify, polygons, rings};
use crate::spatial::study_area::StudyArea;

/// A straight side is curved in another CRS, so longer sides are split before they are projected.
const LONGEST_SIDE_M: f64 = 2000.0;
/// Setting up a reprojection is slow, so the pieces are shared among this many.
const TASKS: usize = 16;

pub struct Footprints {
    pub area: StudyArea,
    pub pieces: Pieces,
}

pub enum Pieces {
    /// They never overlap.
    Cells { frame: Box<Frame>, runs: Vec<Vec<Run>> },
    /// One for each site. They may overlap in any way.
    Polygons(Vec<Option<Geometry>>),
}

impl Footprints {
    pub fn load(cx: &Context<'_>, inputs: Inputs, sites: usize) -> Result<Self> {
        let pieces = match cx.try_load(inputs.basins, Basins::FRAME)? {
            Some(frame) => Pieces::Cells { frame: Box::new(frame), runs: pieces::runs(cx, inputs.basins)? },
            None => Pieces::Polygons(
                cx.try_load(inputs.candidates, CandidateSites::POLYGONS)?
                    .unwrap_or_else(|| vec![None; sites]),
            ),
        };
        Ok(Self { area: CandidateSites::study_area(cx, inputs.candidates)?, pieces })
    }

    pub fn count(&self) -> usize {
        match &self.pieces {
            Pieces::Cells { runs, .. } => runs.len(),
            Pieces::Polygons(polygons) => polygons.len(),
        }
    }

    /// Each piece in the cells of `raster`. One that cannot be put in its CRS is empty.
    pub fn on(&self, raster: &Frame) -> Result<Vec<Zone>> {
        let crs = &self.area.crs;
        if let Pieces::Cells { frame, runs } = &self.pieces
            && crs.name == raster.crs.name
        {
            return Ok(runs.par_iter().map(|runs| zone_of_runs(frame, runs, raster)).collect());
        }
        let longest_side = LONGEST_SIDE_M / crs.metric.scale_m(self.area.bounds.center()).1;
        let all: Vec<usize> = (0..self.count()).collect();
        let place = |pieces: &[usize]| -> Result<Vec<Zone>> {
            let reprojection = Reprojection::new(crs, &raster.crs)?;
            let zone = |&piece: &usize| {
                let moved = reprojection.geometry(densify(self.outline(piece)?, longest_side))?;
                let west = moved.bounding_rect()?.min().x;
                Some(zone_of_shape(&raster.crs.wrap_shape_near(moved, west), raster))
            };
            Ok(pieces.iter().map(|piece| zone(piece).unwrap_or_default()).collect())
        };
        let zones: Vec<Vec<Zone>> =
            all.par_chunks(all.len().div_ceil(TASKS).max(1)).map(place).collect::<Result<_>>()?;
        Ok(zones.into_iter().flatten().collect())
    }

    fn outline(&self, piece: usize) -> Option<Geometry> {
        match &self.pieces {
            Pieces::Cells { frame, runs } => Some(frame.outline(&runs[piece])),
            Pieces::Polygons(polygons) => polygons[piece].clone(),
        }
    }
}

fn zone_of_runs(frame: &Frame, runs: &[Run], raster: &Frame) -> Zone {
    let corner = |col: u32, row: u32| raster.position(frame.point([col.into(), row.into()]));
    let mut zone = Zone::default();
    for run in runs {
        zone.add_rectangle(corner(run.start, run.row), corner(run.end, run.row + 1));
    }
    zone
}

/// The polygons of a shape, in the cells of a frame in the same CRS.
pub fn zone_of_shape(shape: &Geometry, frame: &Frame) -> Zone {
    let mut zone = Zone::default();
    for polygon in polygons(shape) {
        for (index, ring) in rings(polygon).enumerate() {
            let corners: Vec<[f64; 2]> = ring.coords().map(|&point| frame.position(point)).collect();
            zone.add_ring(&corners, index > 0);
        }
    }
    zone
}
