//! A file may place its cells twice: by two axes, and by a longitude and a latitude for each. The two may disagree.

use geo::Coord;
use sitesel_spatial::crs::{Crs, Reprojection};

use super::named_array::NamedArray;
use crate::gridded::lattice::Lattice;

/// The longitude and the latitude of each cell, row after row.
pub struct CellPositions<'a> {
    pub arrays: [&'a NamedArray; 2],
    /// Whether their rows run along y, and not along x.
    pub is_transposed: bool,
}

impl CellPositions<'_> {
    /// The corners of the file's first and last column and row, as `[[first row], [last row]]`.
    fn corners(&self) -> Option<[[Coord; 2]; 2]> {
        let [.., (_, rows), (_, cols)] = self.arrays[0].dimensions[..] else { return None };
        let [longitudes, latitudes] = [self.arrays[0].first_map()?, self.arrays[1].first_map()?];
        let corner = |is_last_row: usize, is_last_col: usize| {
            let (row, col) =
                if self.is_transposed { (is_last_col, is_last_row) } else { (is_last_row, is_last_col) };
            let cell = row * (rows - 1) * cols + col * (cols - 1);
            Coord { x: longitudes[cell], y: latitudes[cell] }
        };
        Some([0, 1].map(|row| [0, 1].map(|col| corner(row, col))))
    }

    fn names(&self) -> String {
        format!("{} and {}", self.arrays[0].name, self.arrays[1].name)
    }

    /// A note if the positions are the mirror image of the axes, which no map projection is.
    pub fn mirror_of(&self, [x, y]: [&NamedArray; 2]) -> Option<String> {
        let extent = |axis: &NamedArray| {
            let values = axis.values()?;
            let extent = values.last()? - values.first()?;
            // An axis that only numbers the cells may run either way.
            (extent.abs() > values.len() as f64).then_some(extent)
        };
        let [[origin, along_x], [along_y, _]] = self.corners()?;
        let offset = |corner: Coord| Coord {
            x: (corner.x - origin.x + 540.0) % 360.0 - 180.0,
            y: corner.y - origin.y,
        };
        let [along_x, along_y] = [along_x, along_y].map(offset);
        let turn = (along_x.x * along_y.y - along_x.y * along_y.x) * extent(x)? * extent(y)?;
        let is_regional = along_x.x.abs().max(along_y.x.abs()) < 90.0;
        (turn < 0.0 && is_regional).then(|| {
            format!(
                "has two sets of coordinates that disagree: {} run against {} and {}; it is placed by the first two, which \
                 may turn it upside down; set `crs` to that of its axes to place it by those",
                self.names(),
                x.name,
                y.name
            )
        })
    }

    /// A note if a corner of the lattice that the axes give is over a cell from its own position.
    pub fn conflict_with(
        &self,
        [x, y]: [&NamedArray; 2],
        lattice: &Lattice,
        is_reversed: [bool; 2],
    ) -> Option<String> {
        let reprojection = Reprojection::new(&Crs::wgs84().ok()?, &lattice.crs).ok()?;
        let mut worst_cells = 0.0_f64;
        for (row, corners) in self.corners()?.into_iter().enumerate() {
            for (col, corner) in corners.into_iter().enumerate() {
                let point = reprojection.point(corner)?;
                let position = lattice.position(point, point)?;
                for (axis, is_last) in [col == 1, row == 1].into_iter().enumerate() {
                    let centre =
                        if is_last != is_reversed[axis] { lattice.size()[axis] as f64 - 0.5 } else { 0.5 };
                    worst_cells = worst_cells.max((position[axis] - centre).abs());
                }
            }
        }
        (worst_cells > 1.5).then(|| {
            format!(
                "has two sets of coordinates that disagree: {} put its corners up to {worst_cells:.0} cells from where {} \
                 and {} do in {}; it is placed by the last two",
                self.names(),
                x.name,
                y.name,
                lattice.crs.label()
            )
        })
    }
}
