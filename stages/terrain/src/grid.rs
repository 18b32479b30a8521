//! The shape of a grid and the ground size of its cells.

use std::sync::mpsc::Sender;

use sitesel_system::budget::checkpoint;

use crate::bands::{self, ProgressSender, ProgressStep};

/// Row and column steps of the eight directions, clockwise from the north-east.
pub(crate) const STEPS: [(isize, isize); 8] =
    [(-1, 1), (0, 1), (1, 1), (1, 0), (1, -1), (0, -1), (-1, -1), (-1, 0)];

/// The direction that points back along `direction`.
pub(crate) const fn opposite(direction: usize) -> u8 {
    ((direction + 4) % 8) as u8
}

/// The size and shape of a cell on the ground.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct CellSize {
    /// West to east.
    pub width_m: f64,
    /// North to south.
    pub height_m: f64,
    /// The cosine of the angle between its eastward and southward sides. It is 0 for a rectangle.
    pub skew: f64,
}

impl CellSize {
    /// A rectangle.
    pub fn new(width_m: f64, height_m: f64) -> Self {
        Self { width_m, height_m, skew: 0.0 }
    }

    pub(crate) fn sine(self) -> f64 {
        (1.0 - self.skew * self.skew).sqrt()
    }

    pub(crate) fn area_m2(self) -> f64 {
        self.width_m * self.height_m * self.sine()
    }

    /// The area of one cell.
    pub fn area_km2(self) -> f64 {
        self.area_m2() / 1e6
    }

    /// The distance to the neighbour in each direction.
    pub(crate) fn steps_m(self) -> [f64; 8] {
        let x = self.width_m;
        let y = self.height_m;
        let rising = (x * x + y * y - 2.0 * x * y * self.skew).sqrt();
        let falling = (x * x + y * y + 2.0 * x * y * self.skew).sqrt();
        [rising, x, falling, y, rising, x, falling, y]
    }
}

/// Columns and rows, with one cell size for each block of cells. So a grid in degrees, or in a projection that
/// distorts, is routed as it is.
#[derive(Clone, Debug, PartialEq)]
pub struct Grid {
    cols: usize,
    rows: usize,
    /// A block has 2 to the power of these numbers of rows and columns.
    block_bits: [u32; 2],
    blocks_per_row: usize,
    /// One for each block, as are the next two.
    sizes: Vec<CellSize>,
    areas_m2: Vec<f64>,
    steps_m: Vec<[f64; 8]>,
    largest_area_m2: f64,
    offsets: [isize; 8],
    band_rows: usize,
    progress: ProgressSender,
}

impl Grid {
    /// The most cells that a grid may hold.
    pub const MAX_CELLS: usize = 1 << 36;

    /// A grid with one cell size for each row.
    ///
    /// # Panics
    /// If the grid is empty or holds more than [`Grid::MAX_CELLS`].
    pub fn new(cols: usize, sizes: Vec<CellSize>) -> Self {
        Self::of_blocks(cols, sizes.len(), [0, u32::BITS], sizes)
    }

    /// A grid with one cell size for each square of at most `side` cells. `size_at` gets the column and row of
    /// the middle of a square.
    ///
    /// # Panics
    /// As [`Grid::new`].
    pub fn in_blocks(cols: usize, rows: usize, side: usize, size_at: impl Fn([f64; 2]) -> CellSize) -> Self {
        let bits = side.max(1).ilog2();
        let middles = |len: usize| {
            (0..len).step_by(1 << bits).map(move |start| (start + len.min(start + (1 << bits))) as f64 / 2.0)
        };
        let sizes =
            middles(rows).flat_map(|row| middles(cols).map(move |col| [col, row])).map(size_at).collect();
        Self::of_blocks(cols, rows, [bits; 2], sizes)
    }

    fn of_blocks(cols: usize, rows: usize, block_bits: [u32; 2], sizes: Vec<CellSize>) -> Self {
        assert!((1..=Self::MAX_CELLS).contains(&cols.saturating_mul(rows)));
        Self {
            cols,
            rows,
            block_bits,
            blocks_per_row: cols.div_ceil(1 << block_bits[1]),
            largest_area_m2: sizes.iter().map(|size| size.area_m2()).fold(0.0, f64::max),
            areas_m2: sizes.iter().map(|size| size.area_m2()).collect(),
            steps_m: sizes.iter().map(|size| size.steps_m()).collect(),
            sizes,
            offsets: STEPS.map(|(row, col)| row * cols as isize + col),
            band_rows: bands::usual_rows(cols),
            progress: ProgressSender::default(),
        }
    }

    /// A grid of equal square cells.
    pub fn square(cols: usize, rows: usize, side_m: f64) -> Self {
        Self::new(cols, vec![CellSize::new(side_m, side_m); rows])
    }

    /// The same grid, worked through in bands of at most this many rows. No result changes.
    pub fn in_bands_of(self, rows: usize) -> Self {
        Self { band_rows: rows.clamp(1, self.band_rows), ..self }
    }

    /// The same grid, whose long tasks tell how they advance.
    pub fn reporting_to(self, sender: Sender<ProgressStep>) -> Self {
        Self { progress: ProgressSender(Some(sender)), ..self }
    }

    pub(crate) fn band_rows(&self) -> usize {
        self.band_rows
    }

    pub(crate) fn band_len(&self) -> usize {
        self.band_rows * self.cols
    }

    /// The fewest parts of `part_len` cells that a thread takes, so that no more threads work than the budget allows.
    pub(crate) fn min_parts_per_thread(&self, part_len: usize) -> usize {
        match bands::affordable_threads(self.cols) {
            threads if threads < rayon::current_num_threads() => self.len().div_ceil(part_len) / threads,
            _ => 1,
        }
    }

    /// Tells that a task over the whole grid has done some more cells.
    pub(crate) fn report(&self, task: &'static str, cells: usize) {
        self.progress.send(ProgressStep { task, cells, all_cells: self.len() });
    }

    pub(crate) fn progress(&self) -> &ProgressSender {
        &self.progress
    }

    /// Cells from west to east.
    pub fn cols(&self) -> usize {
        self.cols
    }

    /// Cells from north to south.
    pub fn rows(&self) -> usize {
        self.rows
    }

    pub(crate) fn len(&self) -> usize {
        self.cols * self.rows()
    }

    #[inline(always)]
    pub(crate) fn block(&self, (row, col): (usize, usize)) -> usize {
        (row >> self.block_bits[0]) * self.blocks_per_row + (col >> self.block_bits[1])
    }

    /// The size of the cell at a row and a column.
    #[inline(always)]
    pub fn size(&self, position: (usize, usize)) -> CellSize {
        self.sizes[self.block(position)]
    }

    /// The area of a cell of each block.
    #[inline(always)]
    pub(crate) fn areas_m2(&self) -> &[f64] {
        &self.areas_m2
    }

    pub(crate) fn largest_area_m2(&self) -> f64 {
        self.largest_area_m2
    }

    /// The area of a cell, as accumulation sums it.
    #[inline(always)]
    pub(crate) fn cell_km2(&self, cell: usize) -> f32 {
        (self.areas_m2[self.block(self.position(cell))] / 1e6) as f32
    }

    /// What to add to a cell's index for its neighbour in each direction.
    pub(crate) fn offsets(&self) -> [isize; 8] {
        self.offsets
    }

    /// Whether all cells have the same size.
    pub fn is_uniform(&self) -> bool {
        self.sizes.iter().all(|size| *size == self.sizes[0])
    }

    #[inline]
    pub(crate) fn steps_m(&self, position: (usize, usize)) -> &[f64; 8] {
        &self.steps_m[self.block(position)]
    }

    /// The row and column of a cell.
    #[inline]
    pub fn position(&self, cell: usize) -> (usize, usize) {
        // Dividing 32 bits is several times quicker on older processors.
        let row = match u32::try_from(cell) {
            Ok(cell) => (cell / self.cols as u32) as usize,
            Err(_) => cell / self.cols,
        };
        (row, cell - row * self.cols)
    }

    /// The neighbour in `direction`, which the caller knows to be on the grid.
    #[inline]
    pub(crate) fn step(&self, cell: usize, direction: usize) -> usize {
        cell.wrapping_add_signed(self.offsets[direction])
    }

    /// The cell that `cell` drains to, unless water leaves the land there.
    #[inline]
    pub fn receiver(&self, directions: &[u8], cell: usize) -> Option<usize> {
        checkpoint();
        let offset = self.offsets.get(usize::from(directions[cell]))?;
        Some(cell.wrapping_add_signed(*offset))
    }

    /// The neighbours that are on the grid, each with its direction.
    pub fn neighbours(&self, cell: usize) -> impl Iterator<Item = (usize, usize)> + '_ {
        checkpoint();
        let (row, col) = self.position(cell);
        (0..8).filter_map(move |direction| {
            let (down, right) = STEPS[direction];
            let inside =
                row.wrapping_add_signed(down) < self.rows() && col.wrapping_add_signed(right) < self.cols;
            inside.then(|| (direction, self.step(cell, direction)))
        })
    }

    /// The shares of a straight line's length at which it meets the side of a cell, in order, from 0 to 1. Its ends
    /// are a column and a row, in cells from the north-west corner.
    pub fn cut_at_cells(&self, [from, to]: [[f64; 2]; 2]) -> Vec<f64> {
        let mut shares = vec![0.0, 1.0];
        for axis in [0, 1].into_iter().filter(|&axis| from[axis] != to[axis]) {
            let first = from[axis].min(to[axis]).ceil() as usize;
            let last = (from[axis].max(to[axis]) as usize).min([self.cols, self.rows][axis]);
            let sides = (first..=last).map(|side| (side as f64 - from[axis]) / (to[axis] - from[axis]));
            shares.extend(sides.filter(|share| (0.0..1.0).contains(share)));
        }
        shares.sort_by(f64::total_cmp);
        shares.dedup();
        shares
    }

    /// The direction from one cell to another, if they are neighbours.
    pub(crate) fn direction_to(&self, from: usize, to: usize) -> Option<u8> {
        self.neighbours(from).find(|&(_, other)| other == to).map(|(direction, _)| direction as u8)
    }

    /// The neighbours that drain to `cell`, in the order of their directions.
    #[inline]
    pub fn donors<'a>(&'a self, directions: &'a [u8], cell: usize) -> impl Iterator<Item = usize> + 'a {
        checkpoint();
        // No direction leaves the grid, so a step that wraps round to another row never finds a donor.
        let is_donor =
            |direction: usize| directions.get(self.step(cell, direction)) == Some(&opposite(direction));
        let mask = (0..8).fold(0, |mask, direction| mask | u8::from(is_donor(direction)) << direction);
        bits(mask).map(move |direction| self.step(cell, direction))
    }
}

/// The positions of the set bits of `mask`, lowest first.
pub(crate) fn bits(mut mask: u8) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let bit = (mask != 0).then(|| mask.trailing_zeros() as usize % 8);
        mask &= mask.wrapping_sub(1);
        bit
    })
}
