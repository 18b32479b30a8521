//! Sums a raster over the pieces. It is read one window at a time, and only where there is a piece.

use std::collections::BTreeMap;
use std::ops::Range;

use rayon::prelude::*;
use sitesel_terrain::{Covered, Zone};

use super::tally::{MOST_CLASSES, Measured, Tally, Weight};
use super::zones::Footprints;
use super::{refuse_keys, setting};
use crate::config::{AttributeKeys, OverTime, Statistic};
use crate::contract::Context;
use crate::io::read::bands::Bands;
use crate::io::read::mosaic::Mosaic;
use crate::io::read::raster::{Content, Declared};
use crate::spatial::crs::Crs;
use crate::spatial::frame::Frame;
use crate::{Error, Result};

/// The rows of a window. It is a multiple of the usual block heights.
const WINDOW_ROWS: usize = 1024;
/// The most columns of a window, which bounds its memory to 64 MB.
const WINDOW_COLS: usize = 16_384;

/// A piece on the raster. One that lies across the raster's seam of longitudes has two.
struct Placed {
    piece: usize,
    zone: Zone,
    cols: Range<usize>,
    rows: Range<usize>,
}

pub fn measure(cx: &Context<'_>, keys: &AttributeKeys, footprints: &Footprints) -> Result<Measured> {
    let mosaic = open(keys)?;
    let zones = footprints.on(&mosaic.frame)?;
    let mut tallies = vec![Tally::default(); zones.len()];
    for (tally, zone) in tallies.iter_mut().zip(&zones) {
        tally.extent = zone.cells();
    }
    let has_pieces = tallies.iter().any(|tally| tally.extent > 0.0);
    let placed = place(zones, &mosaic.frame);
    if has_pieces && placed.is_empty() {
        let remedy = format!(
            "check the file and its CRS, which is read as {}; `{}` sets another",
            mosaic.frame.crs.label(),
            setting(keys, "crs")
        );
        return Err(Error::in_file(&keys.path, "covers none of the basins", remedy));
    }

    for (cols, rows, members) in windows(&placed) {
        let window = Window::read(&mosaic, cols, rows)?;
        let tally = |part: &&Placed| window.tally(&part.zone, keys.statistic == Statistic::Classes);
        let own: Option<Vec<Tally>> = members.par_iter().map(tally).collect();
        for (part, own) in members.iter().zip(own.ok_or_else(|| not_classes(keys))?) {
            tallies[part.piece].merge(&own);
        }
    }
    let measured = Measured { tallies, class_names: Vec::new() };
    if measured.codes().len() > MOST_CLASSES {
        return Err(not_classes(keys));
    }
    cx.notice_all(mosaic.notices());
    Ok(measured)
}

fn not_classes(keys: &AttributeKeys) -> Error {
    let problem = format!("holds measures, and not up to {MOST_CLASSES} whole codes of classes");
    Error::in_file(&keys.path, problem, format!("set `{}` to mean", setting(keys, "statistic")))
}

fn open(keys: &AttributeKeys) -> Result<Mosaic> {
    let of_vectors = [("field", &keys.field), ("col_x", &keys.col_x), ("col_y", &keys.col_y)];
    refuse_keys(keys, "a raster", &of_vectors.map(|(key, value)| (key, value.is_some())))?;
    if !keys.statistic.has_coverage() {
        let problem = format!("is a raster, which has no {}", keys.statistic.as_str());
        let remedy = format!("set `{}` to mean, min, max, std, sum or classes", setting(keys, "statistic"));
        return Err(Error::in_file(&keys.path, problem, remedy));
    }
    let bands = match (keys.band, keys.over_time) {
        (Some(band), _) => Bands::One(band as usize),
        (None, Some(OverTime::Mean)) => Bands::Mean,
        (None, Some(OverTime::Sum)) => Bands::Sum,
        (None, None) => Bands::Only,
    };
    let declared = Declared {
        content: Content::Measures,
        crs: keys.crs.as_deref().map(Crs::parse).transpose()?,
        crs_key: Some(setting(keys, "crs")),
        nodata: keys.nodata,
        variable: keys.variable.clone().or_else(|| keys.layer.clone()),
        bands,
        ..Declared::default()
    };
    let mosaic = Mosaic::open(&keys.path, &declared)?;
    if keys.statistic == Statistic::Classes
        && mosaic.tiles.iter().any(|tile| !mosaic.frame.shares_lattice_with(&tile.frame))
    {
        return Err(Error::in_file(
            &keys.path,
            "the cells of its tiles do not line up",
            "join them with `gdalwarp -r near`",
        ));
    }
    mosaic.check_agreement()?;
    Ok(mosaic)
}

fn place(zones: Vec<Zone>, raster: &Frame) -> Vec<Placed> {
    let turn_cols = raster.crs.full_turn().map(|turn| turn / raster.cell_width);
    let on_raster = |piece: usize, zone: Zone| {
        // A global grid may repeat its first column at its end.
        let cols = turn_cols.map_or(raster.cols, |turn| raster.cols.min(turn.round() as usize));
        let [cols, rows] = zone.reach([cols, raster.rows]);
        (!cols.is_empty() && !rows.is_empty()).then_some(Placed { piece, zone, cols, rows })
    };
    let parts = |(piece, zone): (usize, Zone)| {
        let shifted = turn_cols.map(|turn| [zone.shifted(-turn), zone.shifted(turn)]);
        std::iter::once(zone)
            .chain(shifted.into_iter().flatten())
            .filter_map(move |zone| on_raster(piece, zone))
    };
    zones.into_par_iter().enumerate().flat_map_iter(parts).collect()
}

/// The columns and rows of each window to read, with the pieces that reach it.
fn windows(placed: &[Placed]) -> Vec<(Range<usize>, Range<usize>, Vec<&Placed>)> {
    let blocks = |cells: &Range<usize>, side: usize| cells.start / side..cells.end.div_ceil(side);
    let mut by_block = BTreeMap::<_, Vec<&Placed>>::new();
    for part in placed {
        for down in blocks(&part.rows, WINDOW_ROWS) {
            for across in blocks(&part.cols, WINDOW_COLS) {
                by_block.entry((down, across)).or_default().push(part);
            }
        }
    }
    let needed = |members: &[&Placed], cells: fn(&Placed) -> &Range<usize>, block: usize, side: usize| {
        let first = members.iter().map(|part| cells(part).start).min().unwrap_or(0);
        let end = members.iter().map(|part| cells(part).end).max().unwrap_or(0);
        first.max(block * side)..end.min((block + 1) * side)
    };
    let window = |((down, across), members): ((usize, usize), Vec<_>)| {
        let cols = needed(&members, |part| &part.cols, across, WINDOW_COLS);
        (cols, needed(&members, |part| &part.rows, down, WINDOW_ROWS), members)
    };
    by_block.into_iter().map(window).collect()
}

struct Window {
    cols: Range<usize>,
    rows: Range<usize>,
    values: sitesel_terrain::Buffer<f32>,
    /// The area of a cell of each row.
    cell_m2: Vec<f64>,
}

impl Window {
    fn read(mosaic: &Mosaic, cols: Range<usize>, rows: Range<usize>) -> Result<Self> {
        let corner = mosaic.frame.point([cols.start as f64, rows.start as f64]);
        let frame = Frame {
            cols: cols.len(),
            rows: rows.len(),
            west: corner.x,
            north: corner.y,
            ..mosaic.frame.clone()
        };
        let grid = frame.grid();
        let cell_m2 = (0..frame.rows).map(|row| grid.size((row, 0)).area_km2() * 1e6).collect();
        Ok(Self { values: mosaic.read(&frame)?, cols, rows, cell_m2 })
    }

    /// `None` if classes are wanted, and a value is not a whole number.
    fn tally(&self, zone: &Zone, wants_classes: bool) -> Option<Tally> {
        let mut tally = Tally::default();
        for Covered { row, cols, share } in zone.covered(&self.cols, &self.rows) {
            let row = row - self.rows.start;
            let values = &self.values[row * self.cols.len() + cols.start - self.cols.start..][..cols.len()];
            let weight = Weight { extent: share, area: share * self.cell_m2[row] };
            if !wants_classes {
                tally.add_values(values.iter().map(|&value| value.into()), weight);
                continue;
            }
            for stretch in values.chunk_by(|a, b| a == b).filter(|stretch| !stretch[0].is_nan()) {
                if stretch[0].fract() != 0.0 {
                    return None;
                }
                tally.add_class(stretch[0] as i64, stretch.len(), weight);
            }
        }
        Some(tally)
    }
}
