//! The ground that each file of a stack covers, and which files cover the same.

use sitesel_base::paths::file_name;
use sitesel_base::{Error, Result};
use sitesel_spatial::cell_window::CellWindow;

use super::ChosenVariable;
use crate::gridded::lattice::Lattice;
use crate::gridded::sources::GridSource;

/// Neighbouring tiles often repeat this many cells along their border.
const MAX_BORDER_CELLS: usize = 2;

/// The lattice that holds all the files, and the cells of each in it.
pub fn lay_out(files: &[ChosenVariable]) -> Result<(Lattice, Vec<CellWindow>)> {
    let reference = &files[0].variable.lattice;
    let mut corners = Vec::new();
    for file in files {
        let of_file = &file.variable.lattice;
        let first =
            reference.offset_of(of_file).ok_or_else(|| Error::internal("a file is off its lattice"))?;
        corners.push([first, [0, 1].map(|axis| first[axis] + of_file.size()[axis] as i64)]);
    }
    let first = [0, 1].map(|axis| corners.iter().map(|[first, _]| first[axis]).min().unwrap_or(0));
    let end = [0, 1].map(|axis| corners.iter().map(|[_, end]| end[axis]).max().unwrap_or(0));
    let footprint = |[own_first, own_end]: &[[i64; 2]; 2]| {
        let [cols, rows] = [0, 1]
            .map(|axis| (own_first[axis] - first[axis]) as usize..(own_end[axis] - first[axis]) as usize);
        CellWindow { cols, rows }
    };
    let footprints: Vec<CellWindow> = corners.iter().map(footprint).collect();
    let lattice = reference.extended(first, end);

    let widest = footprints.iter().map(|footprint| footprint.cols.len()).max().unwrap_or(0) as f64;
    if lattice
        .cols_per_turn()
        .is_some_and(|turn| lattice.size()[0] as f64 > turn.max(widest) + MAX_BORDER_CELLS as f64)
    {
        let problem = "lies among files whose longitudes run from -180 in some, and from 0 in others";
        return Err(files[0].source.error(problem, "give files of one kind"));
    }
    Ok((lattice, footprints))
}

/// For each file, the first file that covers the same ground: more than half of the cells of each.
pub fn first_on_same_ground(footprints: &[CellWindow]) -> Vec<usize> {
    let mut firsts: Vec<usize> = Vec::new();
    let mut first_of = Vec::new();
    for (file, footprint) in footprints.iter().enumerate() {
        let is_same = |&first: &usize| {
            let shared = footprint.common(&footprints[first]).map_or(0, |common| common.cell_count());
            2 * shared > footprint.cell_count().max(footprints[first].cell_count())
        };
        let first = firsts.iter().copied().find(is_same).unwrap_or(file);
        if first == file {
            firsts.push(file);
        }
        first_of.push(first);
    }
    first_of
}

/// Fails if an earlier file shares more than a border with `file`, within `part`. Their values differ there.
pub fn check_only_a_border_is_shared(
    files: &[ChosenVariable],
    footprints: &[CellWindow],
    file: usize,
    part: &CellWindow,
) -> Result<()> {
    let footprint = &footprints[file];
    let is_border = |shared: usize, footprint: usize, other: usize| {
        shared <= MAX_BORDER_CELLS && 2 * shared < footprint.min(other)
    };
    let shares_more = |other: &CellWindow| {
        other.common(footprint).filter(|_| other != footprint && other.common(part).is_some()).is_some_and(
            |common| {
                !is_border(common.cols.len(), footprint.cols.len(), other.cols.len())
                    && !is_border(common.rows.len(), footprint.rows.len(), other.rows.len())
            },
        )
    };
    match footprints[..file].iter().position(shares_more) {
        Some(other) => Err(same_ground(
            &files[file].source,
            &files[other].source,
            ", with other values",
            "keep one of them, or name the files that you want with a pattern such as \"rain/2020_*.tif\"",
        )),
        None => Ok(()),
    }
}

pub fn same_ground(file: &GridSource, other: &GridSource, detail: &str, remedy: &str) -> Error {
    file.error(format!("covers the same ground as {}{detail}", file_name(other.shown())), remedy)
}
