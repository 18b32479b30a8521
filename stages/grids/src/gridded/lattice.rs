//! Where the cells of a grid lie on the Earth.

use std::sync::Arc;

use geo::{Coord, Rect};
use sitesel_spatial::crs::Crs;
use sitesel_spatial::frame::Frame;

use super::axis::Axis;
use super::curvilinear::{Curvilinear, cross};

/// A position on it is a column and a row. They count from the lowest x and y, so rows run north.
#[derive(Clone)]
pub struct Lattice {
    pub crs: Crs,
    pub(super) cells: CellLayout,
}

#[derive(Clone)]
pub(super) enum CellLayout {
    Rectangles { x: Axis, y: Axis, pole: Option<RotatedPole> },
    Curvilinear(Arc<Curvilinear>),
}

/// Regional climate models move the North Pole, so that their equator runs through their region. Angles are in degrees.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct RotatedPole {
    pub longitude: f64,
    pub latitude: f64,
    /// The rotated longitude of the true North Pole.
    pub true_pole_longitude: f64,
}

impl RotatedPole {
    fn rotate(self, point: Coord) -> Coord {
        let (pole_sine, pole_cosine) = self.latitude.to_radians().sin_cos();
        let (latitude_sine, latitude_cosine) = point.y.to_radians().sin_cos();
        let (turn_sine, turn_cosine) = (point.x - self.longitude).to_radians().sin_cos();
        let towards_pole = pole_sine * latitude_sine + pole_cosine * latitude_cosine * turn_cosine;
        let towards_origin = pole_cosine * latitude_sine - pole_sine * latitude_cosine * turn_cosine;
        let towards_east = -latitude_cosine * turn_sine;
        Coord {
            x: towards_east.atan2(towards_origin).to_degrees() + self.true_pole_longitude,
            y: towards_pole.clamp(-1.0, 1.0).asin().to_degrees(),
        }
    }
}

impl Lattice {
    /// Longitudes from 180 to 360 become those from -180 to 0, so that files of both habits line up.
    pub(super) fn of_rectangles(crs: Crs, x: Axis, y: Axis, pole: Option<RotatedPole>) -> Self {
        let x = match crs.full_turn() {
            Some(turn) if x.centre(0) >= turn / 2.0 => x.rescaled(1.0, -turn),
            _ => x,
        };
        Self { crs, cells: CellLayout::Rectangles { x, y, pole } }
    }

    /// The number of columns and of rows.
    pub fn size(&self) -> [usize; 2] {
        match &self.cells {
            CellLayout::Rectangles { x, y, .. } => [x.len(), y.len()],
            CellLayout::Curvilinear(cells) => [cells.cols, cells.rows],
        }
    }

    /// Whether a rectangle in its CRS is a rectangle of its cells.
    pub fn follows_its_crs(&self) -> bool {
        matches!(self.cells, CellLayout::Rectangles { pole: None, .. })
    }

    /// Whether all the cells of a row have the same area.
    pub fn has_even_rows(&self) -> bool {
        matches!(&self.cells, CellLayout::Rectangles { x, .. } if x.is_even())
    }

    /// In its own coordinates, which are rotated if it has a pole.
    pub fn bounds(&self) -> Rect {
        match &self.cells {
            CellLayout::Rectangles { x, y, .. } => {
                let [west, east] = x.ends();
                let [south, north] = y.ends();
                Rect::new((west, south), (east, north))
            }
            CellLayout::Curvilinear(cells) => cells.bounds(),
        }
    }

    /// The position of a point of its CRS. A longitude is taken in the turn that is nearest to that of `near`, once
    /// `near` is in the grid's own turn. So the points of a shape stay together.
    pub fn position(&self, point: Coord, near: Coord) -> Option<[f64; 2]> {
        let middle_x = || self.bounds().center().x;
        match &self.cells {
            CellLayout::Rectangles { x, y, pole } => {
                let rotate = |point: Coord| pole.map_or(point, |pole| pole.rotate(point));
                let near = self.crs.wrap_near(rotate(near), middle_x());
                let point = self.crs.wrap_near(rotate(point), near.x);
                Some([x.position(point.x), y.position(point.y)])
            }
            CellLayout::Curvilinear(cells) => {
                let [middle, ..] = cells.local_frame([cells.cols as f64 / 2.0, cells.rows as f64 / 2.0]);
                cells.position(self.crs.wrap_near(point, middle.x))
            }
        }
    }

    /// The columns in one turn of the Earth, if its x is a longitude.
    pub fn cols_per_turn(&self) -> Option<f64> {
        let CellLayout::Rectangles { x, .. } = &self.cells else { return None };
        Some(x.position(x.edge(0) + self.crs.full_turn()?))
    }

    pub fn cell_area_m2(&self, col: usize, row: usize) -> f64 {
        let (centre, area) = match &self.cells {
            CellLayout::Rectangles { x, y, .. } => {
                (Coord { x: x.centre(col), y: y.centre(row) }, x.width(col) * y.width(row))
            }
            CellLayout::Curvilinear(cells) => {
                let [centre, per_col, per_row] = cells.local_frame([col as f64 + 0.5, row as f64 + 0.5]);
                (centre, cross(per_col, per_row).abs())
            }
        };
        let scale = self.crs.metric.scale(centre);
        area * scale.east_m * scale.north_m
    }

    pub fn is_same_as(&self, other: &Self) -> bool {
        self.bounds() == other.bounds()
            && self.size() == other.size()
            && self.offset_of(other) == Some([0, 0])
    }

    /// The column and the row at which `other` starts, if their cells line up.
    pub(super) fn offset_of(&self, other: &Self) -> Option<[i64; 2]> {
        match (&self.cells, &other.cells) {
            _ if self.crs.name != other.crs.name => None,
            (
                CellLayout::Rectangles { x, y, pole },
                CellLayout::Rectangles { x: other_x, y: other_y, pole: other_pole },
            ) if pole == other_pole => Some([x.offset_of(other_x)?, y.offset_of(other_y)?]),
            (CellLayout::Curvilinear(one), CellLayout::Curvilinear(other)) => {
                one.has_same_cells_as(other).then_some([0, 0])
            }
            _ => None,
        }
    }

    /// The lattice from the column and row `first` to before `end`, which are among those that line up with it.
    pub(super) fn extended(&self, first: [i64; 2], end: [i64; 2]) -> Self {
        let CellLayout::Rectangles { x, y, pole } = &self.cells else { return self.clone() };
        let x = x.extended(first[0], end[0]);
        let y = y.extended(first[1], end[1]);
        Self { crs: self.crs.clone(), cells: CellLayout::Rectangles { x, y, pole: *pole } }
    }

    /// The same cells as a north-up frame, if they are all of one size.
    pub fn frame(&self) -> Option<Frame> {
        let CellLayout::Rectangles { x, y, pole: None } = &self.cells else { return None };
        (x.is_even() && y.is_even()).then(|| Frame {
            cols: x.len(),
            rows: y.len(),
            west: x.edge(0),
            north: y.edge(y.len()),
            cell_width: x.mean_width(),
            cell_height: y.mean_width(),
            crs: self.crs.clone(),
        })
    }
}

#[cfg(test)]
mod tests {
    use geo::Coord;

    use super::RotatedPole;

    #[test]
    fn the_pole_of_euro_cordex_puts_its_origin_in_silesia() {
        let pole = RotatedPole { longitude: -162.0, latitude: 39.25, true_pole_longitude: 0.0 };
        let origin = pole.rotate(Coord { x: 18.0, y: 50.75 });
        assert!(origin.x.abs() < 1e-9 && origin.y.abs() < 1e-9, "{origin:?}");
        // The south-west cell of the EUR-11 domain.
        let corner = pole.rotate(Coord { x: -10.0639, y: 21.9878 });
        assert!((corner.x + 28.375).abs() < 1e-3 && (corner.y + 23.375).abs() < 1e-3, "{corner:?}");
    }
}
