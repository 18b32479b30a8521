//! A grid that is only known by the longitude and the latitude of each cell.

use std::sync::OnceLock;

use geo::{Coord, Rect};
use rstar::RTree;
use rstar::primitives::GeomWithData;
use sitesel_spatial::geometry;

/// Newton's method needs two or three steps from the nearest centre.
const MAX_STEPS: usize = 8;

type Centre = GeomWithData<[f64; 2], usize>;

pub struct Curvilinear {
    pub cols: usize,
    pub rows: usize,
    /// Row after row, with the longitudes within half a turn of the middle cell's.
    centres: Vec<Coord>,
    index: OnceLock<RTree<Centre>>,
}

impl Curvilinear {
    /// `None` if a cell has no position, or if the grid is one cell wide or goes around the Earth.
    pub fn new(cols: usize, longitudes: &[f64], latitudes: &[f64]) -> Option<Self> {
        let rows = longitudes.len() / cols;
        let middle = *longitudes.get(rows / 2 * cols + cols / 2)?;
        let near_middle = |(&longitude, &latitude): (&f64, &f64)| Coord {
            x: longitude - 360.0 * ((longitude - middle) / 360.0).round(),
            y: latitude,
        };
        let centres: Vec<Coord> = longitudes.iter().zip(latitudes).map(near_middle).collect();
        let is_placed = |centre: &Coord| (centre.x - middle).abs() < 150.0 && centre.y.abs() <= 90.0;
        let is_usable = cols > 1 && rows > 1 && centres.iter().all(is_placed);
        is_usable.then(|| Self { cols, rows, centres, index: OnceLock::new() })
    }

    pub fn has_same_cells_as(&self, other: &Self) -> bool {
        let is_near = |(one, other): (&Coord, &Coord)| (one.x - other.x).hypot(one.y - other.y) < 1e-4;
        [self.cols, self.rows] == [other.cols, other.rows]
            && self.centres.iter().zip(&other.centres).all(is_near)
    }

    pub fn bounds(&self) -> Rect {
        let boxes = self.centres.iter().map(|&centre| Rect::new(centre, centre));
        geometry::enclosing(boxes).unwrap_or(Rect::new(self.centres[0], self.centres[0]))
    }

    /// The point at a position in cells, and its change over one column and over one row.
    pub fn local_frame(&self, [col, row]: [f64; 2]) -> [Coord; 3] {
        let between = |position: f64, len: usize| {
            let first = ((position - 0.5) as usize).min(len - 2);
            (first, position - 0.5 - first as f64)
        };
        let (first_col, across) = between(col, self.cols);
        let (first_row, along) = between(row, self.rows);
        let centre = |col: usize, row: usize| self.centres[(first_row + row) * self.cols + first_col + col];
        let first_side = centre(1, 0) - centre(0, 0);
        let second_side = centre(1, 1) - centre(0, 1);
        let on_first_row = centre(0, 0) + first_side * across;
        let per_row = centre(0, 1) + second_side * across - on_first_row;
        [on_first_row + per_row * along, first_side + (second_side - first_side) * along, per_row]
    }

    /// A point, in cells from the first corner. Beyond the grid, its outer cells are carried on.
    pub fn position(&self, point: Coord) -> Option<[f64; 2]> {
        let index = self.index.get_or_init(|| {
            let centres = self.centres.iter().enumerate();
            RTree::bulk_load(centres.map(|(cell, centre)| Centre::new([centre.x, centre.y], cell)).collect())
        });
        let cell = index.nearest_neighbor([point.x, point.y])?.data;
        let mut position = [(cell % self.cols) as f64 + 0.5, (cell / self.cols) as f64 + 0.5];
        for _ in 0..MAX_STEPS {
            let [reached, per_col, per_row] = self.local_frame(position);
            let miss = point - reached;
            let cols = cross(miss, per_row) / cross(per_col, per_row);
            let rows = cross(per_col, miss) / cross(per_col, per_row);
            position = [position[0] + cols, position[1] + rows];
            if cols.hypot(rows) < 1e-7 {
                break;
            }
        }
        position.iter().all(|cells| cells.is_finite()).then_some(position)
    }
}

pub fn cross(first: Coord, second: Coord) -> f64 {
    first.x * second.y - first.y * second.x
}
