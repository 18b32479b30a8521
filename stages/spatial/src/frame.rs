//! Where a grid lies on the Earth.

use geo::{Coord, Geometry, LineString, MultiPolygon, Polygon, Rect};
use serde::{Deserialize, Serialize};
use sitesel_terrain::{CellRun, CellSize, Grid, Ring, outline, scan_polygon, union};

use crate::crs::Crs;
use crate::geometry::{polygons, rings};
use crate::metric::Metric;
use crate::run_index::RunIndex;
use crate::study_area::StudyArea;

/// A north-up grid. Lengths are in the CRS's unit.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Frame {
    pub cols: usize,
    pub rows: usize,
    pub west: f64,
    pub north: f64,
    pub cell_width: f64,
    pub cell_height: f64,
    pub crs: Crs,
}

impl Frame {
    /// The grid with the true size of its cells.
    pub fn grid(&self) -> Grid {
        if !matches!(self.crs.metric, Metric::Fitted(_)) {
            return Grid::new(
                self.cols,
                (0..self.rows).map(|row| self.cell_size([0.0, row as f64 + 0.5])).collect(),
            );
        }
        // A projection's scale hardly changes within 1 km, or within 1 % of a continent.
        let side = ((1000.0 / self.middle_cell_m()[0]) as usize).max(self.cols.max(self.rows) / 128);
        Grid::in_blocks(self.cols, self.rows, side, |position| self.cell_size(position))
    }

    /// At a column and a row, which are counted as in [`Frame::point`].
    fn cell_size(&self, position: [f64; 2]) -> CellSize {
        let scale = self.crs.metric.scale(self.point(position));
        // Rows run south, and y runs north.
        CellSize {
            width_m: self.cell_width * scale.east_m,
            height_m: self.cell_height * scale.north_m,
            skew: -scale.skew,
        }
    }

    /// The width and height of the middle cell.
    pub fn middle_cell_m(&self) -> [f64; 2] {
        let size = self.cell_size([self.cols / 2, self.rows / 2].map(|index| index as f64 + 0.5));
        [size.width_m, size.height_m]
    }

    pub fn bounds(&self) -> Rect {
        Rect::new(self.point([0.0, 0.0]), self.point([self.cols as f64, self.rows as f64]))
    }

    pub fn study_area(&self) -> StudyArea {
        StudyArea { crs: self.crs.clone(), bounds: self.bounds() }
    }

    /// From a column and row, in cells from the north-west corner.
    pub fn point(&self, [col, row]: [f64; 2]) -> Coord {
        Coord { x: self.west + col * self.cell_width, y: self.north - row * self.cell_height }
    }

    /// The inverse of [`Frame::point`].
    pub fn position(&self, point: Coord) -> [f64; 2] {
        [(point.x - self.west) / self.cell_width, (self.north - point.y) / self.cell_height]
    }

    pub fn centre(&self, cell: usize) -> Coord {
        self.point([(cell % self.cols) as f64 + 0.5, (cell / self.cols) as f64 + 0.5])
    }

    /// The row and column that hold a point; on a boundary, those to the south and east.
    pub fn locate(&self, point: Coord) -> Option<(usize, usize)> {
        let [col, row] = self.position(point);
        ((0.0..self.cols as f64).contains(&col) && (0.0..self.rows as f64).contains(&row))
            .then_some((row as usize, col as usize))
    }

    /// Whether the cells of a frame in the same CRS line up with these.
    pub fn shares_lattice_with(&self, other: &Self) -> bool {
        let is_whole = |cells: f64| (cells - cells.round()).abs() < 1e-3;
        let is_same = |one: f64, other: f64| (one / other - 1.0).abs() < 1e-6;
        self.position(other.point([0.0, 0.0])).into_iter().all(is_whole)
            && is_same(self.cell_width, other.cell_width)
            && is_same(self.cell_height, other.cell_height)
    }

    /// The box round some cells. `None` if there are none.
    pub fn bounds_of(&self, runs: &[CellRun]) -> Option<Rect> {
        let corners = |run: &CellRun| [[run.start, run.row], [run.end, run.row + 1]];
        super::geometry::bounds_of(
            runs.iter().flat_map(corners).map(|corner| self.point(corner.map(f64::from))),
        )
    }

    /// A frame on this lattice, cut or extended to the whole cells that cover `bounds`.
    pub fn covering(&self, bounds: Rect) -> Self {
        const SLACK: f64 = 1e-4;
        let [left, top] = self
            .position(Coord { x: bounds.min().x, y: bounds.max().y })
            .map(|value| (value + SLACK).floor());
        let [right, bottom] =
            self.position(Coord { x: bounds.max().x, y: bounds.min().y }).map(|value| (value - SLACK).ceil());
        let corner = self.point([left, top]);
        Self {
            cols: ((right - left) as usize).max(1),
            rows: ((bottom - top) as usize).max(1),
            west: corner.x,
            north: corner.y,
            ..self.clone()
        }
    }

    /// Calls `span(line, west, east)` for the polygons of a geometry; see [`scan_polygon`].
    pub fn scan(&self, geometry: &Geometry, lines_per_row: usize, mut span: impl FnMut(usize, f64, f64)) {
        for polygon in polygons(geometry) {
            let rings: Vec<Vec<[f64; 2]>> = rings(polygon)
                .map(|ring| ring.coords().map(|&point| self.position(point)).collect())
                .collect();
            scan_polygon(&rings, self.rows, lines_per_row, &mut span);
        }
    }

    /// The cells whose centre lies in the polygons of a geometry.
    pub fn mask(&self, geometry: &Geometry) -> RunIndex<()> {
        RunIndex::new(self.rows, self.runs(geometry).into_iter().map(|run| (run, ())))
    }

    /// The cells of [`Frame::mask`], as a list.
    pub fn runs(&self, geometry: &Geometry) -> Vec<CellRun> {
        let mut runs = Vec::new();
        let column = |at: f64| (at - 0.5).ceil().min(self.cols as f64) as u32;
        self.scan(geometry, 1, |row, west, east| {
            runs.push(CellRun { row: row as u32, start: column(west), end: column(east) })
        });
        runs.retain(|run| run.start < run.end);
        union(runs)
    }

    /// The valid polygon or multi-polygon that covers a set of cells.
    pub fn outline(&self, runs: &[CellRun]) -> Geometry {
        let ring = |ring: &Ring| -> LineString {
            ring.iter().map(|corner| self.point(corner.map(f64::from))).collect()
        };
        let mut parts: Vec<Polygon> = outline(runs)
            .iter()
            .map(|part| Polygon::new(ring(&part.exterior), part.holes.iter().map(ring).collect()))
            .collect();
        if parts.len() == 1 { parts.remove(0).into() } else { MultiPolygon(parts).into() }
    }

    /// GDAL's affine transform.
    pub fn geo_transform(&self) -> [f64; 6] {
        [self.west, self.cell_width, 0.0, self.north, 0.0, -self.cell_height]
    }
}
