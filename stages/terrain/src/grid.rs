//! The shape of a grid and the ground size of its cells.

/// Row and column steps of the eight directions, clockwise from the north-east.
pub(crate) const STEPS: [(isize, isize); 8] =
    [(-1, 1), (0, 1), (1, 1), (1, 0), (1, -1), (0, -1), (-1, -1), (-1, 0)];

/// The direction that points back along `direction`.
pub(crate) const fn opposite(direction: usize) -> u8 {
    ((direction + 4) % 8) as u8
}

/// The ground size of the cells of one row.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct CellSize {
    /// West to east.
    pub width_m: f64,
    /// North to south.
    pub height_m: f64,
}

impl CellSize {
    /// The area of one cell.
    pub fn area_km2(self) -> f64 {
        self.width_m * self.height_m / 1e6
    }

    /// The distance to the neighbour in each direction.
    pub(crate) fn steps_m(self) -> [f64; 8] {
        let x = self.width_m;
        let y = self.height_m;
        let diagonal = (x * x + y * y).sqrt();
        [diagonal, x, diagonal, y, diagonal, x, diagonal, y]
    }
}

/// Columns, and one cell size per row, so that a grid in degrees is routed as it is.
#[derive(Clone, Debug, PartialEq)]
pub struct Grid {
    cols: usize,
    sizes: Vec<CellSize>,
    steps_m: Vec<[f64; 8]>,
    offsets: [isize; 8],
}

impl Grid {
    /// The most cells that a grid may hold: cells are indexed with `u32`.
    pub const MAX_CELLS: usize = u32::MAX as usize - 1;

    /// # Panics
    /// If the grid is empty or holds more than [`Grid::MAX_CELLS`].
    pub fn new(cols: usize, sizes: Vec<CellSize>) -> Self {
        assert!((1..=Self::MAX_CELLS).contains(&cols.saturating_mul(sizes.len())));
        let offsets = STEPS.map(|(row, col)| row * cols as isize + col);
        let steps_m = sizes.iter().map(|size| size.steps_m()).collect();
        Self { cols, sizes, steps_m, offsets }
    }

    /// A grid of equal square cells.
    pub fn square(cols: usize, rows: usize, side_m: f64) -> Self {
        Self::new(cols, vec![CellSize { width_m: side_m, height_m: side_m }; rows])
    }

    /// Cells from west to east.
    pub fn cols(&self) -> usize {
        self.cols
    }

    /// Cells from north to south.
    pub fn rows(&self) -> usize {
        self.sizes.len()
    }

    pub(crate) fn len(&self) -> usize {
        self.cols * self.rows()
    }

    /// The size of the cells of `row`.
    pub fn size(&self, row: usize) -> CellSize {
        self.sizes[row]
    }

    pub(crate) fn is_uniform(&self) -> bool {
        self.sizes.iter().all(|size| *size == self.sizes[0])
    }

    pub(crate) fn steps_m(&self, row: usize) -> &[f64; 8] {
        &self.steps_m[row]
    }

    /// The row and column of a cell.
    pub fn position(&self, cell: usize) -> (usize, usize) {
        let cell = cell as u32;
        let cols = self.cols as u32;
        ((cell / cols) as usize, (cell % cols) as usize)
    }

    /// The neighbour in `direction`, which the caller knows to be on the grid.
    pub(crate) fn step(&self, cell: usize, direction: usize) -> usize {
        cell.wrapping_add_signed(self.offsets[direction])
    }

    /// The cell that `cell` drains to, unless water leaves the land there.
    pub fn receiver(&self, directions: &[u8], cell: usize) -> Option<usize> {
        let offset = self.offsets.get(usize::from(directions[cell]))?;
        Some(cell.wrapping_add_signed(*offset))
    }

    /// The neighbours that are on the grid, each with its direction.
    pub fn neighbours(&self, cell: usize) -> impl Iterator<Item = (usize, usize)> + '_ {
        let (row, col) = self.position(cell);
        (0..8).filter_map(move |direction| {
            let (down, right) = STEPS[direction];
            let inside =
                row.wrapping_add_signed(down) < self.rows() && col.wrapping_add_signed(right) < self.cols;
            inside.then(|| (direction, self.step(cell, direction)))
        })
    }

    /// The neighbours that drain to `cell`.
    pub fn donors<'a>(&'a self, directions: &'a [u8], cell: usize) -> impl Iterator<Item = usize> + 'a {
        self.neighbours(cell)
            .filter(|&(direction, other)| directions[other] == opposite(direction))
            .map(|(_, other)| other)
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
