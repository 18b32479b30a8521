//! One axis of a grid: where its cells start and end.

/// An axis is even if no centre is further than this share of a cell from its place. Coordinates are often rounded.
const EVEN_TOLERANCE: f64 = 0.01;
/// Two edges are the same if they are closer than this share of a cell.
const SAME_EDGE: f64 = 0.02;

/// Its cells are counted from the lowest coordinate, whatever their order in the file.
#[derive(Clone, Debug)]
pub enum Axis {
    Even { start: f64, step: f64, len: usize },
    Uneven { edges: Vec<f64> },
}

impl Axis {
    /// The axis of cells that meet halfway between increasing centres. `None` if there are fewer than two.
    pub fn from_centres(centres: &[f64]) -> Option<Self> {
        let (&[first, second, ..], &[.., before_last, last]) = (centres, centres) else { return None };
        if let Some(step) = even_step(centres) {
            return Some(Self::Even { start: first - step / 2.0, step, len: centres.len() });
        }
        let mut edges = vec![first - (second - first) / 2.0];
        edges.extend(centres.windows(2).map(|pair| pair[0].midpoint(pair[1])));
        edges.push(last + (last - before_last) / 2.0);
        Some(Self::Uneven { edges })
    }

    /// `edges` must increase.
    pub fn from_edges(edges: Vec<f64>) -> Self {
        match even_step(&edges) {
            Some(step) => Self::Even { start: edges[0], step, len: edges.len() - 1 },
            None => Self::Uneven { edges },
        }
    }

    pub fn len(&self) -> usize {
        match self {
            Self::Even { len, .. } => *len,
            Self::Uneven { edges } => edges.len() - 1,
        }
    }

    pub fn is_even(&self) -> bool {
        matches!(self, Self::Even { .. })
    }

    /// The coordinate at which a cell starts.
    pub fn edge(&self, cell: usize) -> f64 {
        match self {
            Self::Even { start, step, .. } => start + cell as f64 * step,
            Self::Uneven { edges } => edges[cell],
        }
    }

    pub fn ends(&self) -> [f64; 2] {
        [self.edge(0), self.edge(self.len())]
    }

    pub fn centre(&self, cell: usize) -> f64 {
        self.edge(cell).midpoint(self.edge(cell + 1))
    }

    pub fn width(&self, cell: usize) -> f64 {
        self.edge(cell + 1) - self.edge(cell)
    }

    pub fn mean_width(&self) -> f64 {
        (self.edge(self.len()) - self.edge(0)) / self.len() as f64
    }

    /// A coordinate, in cells from the first edge. Beyond the ends, cells are as wide as the outer ones.
    pub fn position(&self, coordinate: f64) -> f64 {
        match self {
            Self::Even { start, step, .. } => (coordinate - start) / step,
            Self::Uneven { edges } => {
                let cell = edges.partition_point(|&edge| edge <= coordinate).clamp(1, self.len()) - 1;
                cell as f64 + (coordinate - edges[cell]) / self.width(cell)
            }
        }
    }

    /// The same cells, with each coordinate multiplied by a positive `factor` and then moved by `shift`.
    pub fn rescaled(&self, factor: f64, shift: f64) -> Self {
        match *self {
            Self::Even { start, step, len } => {
                Self::Even { start: start * factor + shift, step: step * factor, len }
            }
            Self::Uneven { ref edges } => {
                Self::Uneven { edges: edges.iter().map(|edge| edge * factor + shift).collect() }
            }
        }
    }

    /// The cell at which `other` starts, if their cells line up.
    pub fn offset_of(&self, other: &Self) -> Option<i64> {
        let offset = self.position(other.edge(0)).round();
        // The step of a short axis is only known as well as its rounded coordinates, so far edges may drift.
        let tolerance = SAME_EDGE * (1.0 + offset.abs() / self.len() as f64).min(5.0);
        let lines_up =
            |edge: usize| (self.position(other.edge(edge)) - offset - edge as f64).abs() < tolerance;
        let is_aligned = if self.is_even() && other.is_even() {
            lines_up(0) && lines_up(other.len())
        } else {
            offset == 0.0 && self.len() == other.len() && (0..=other.len()).all(lines_up)
        };
        is_aligned.then_some(offset as i64)
    }

    /// The axis of the cells from `first` to before `end`. Only an even axis can change.
    pub fn extended(&self, first: i64, end: i64) -> Self {
        match *self {
            Self::Even { start, step, .. } => {
                Self::Even { start: start + first as f64 * step, step, len: (end - first) as usize }
            }
            Self::Uneven { .. } => self.clone(),
        }
    }
}

fn even_step(coordinates: &[f64]) -> Option<f64> {
    let first = *coordinates.first()?;
    let step = (coordinates.last()? - first) / (coordinates.len() - 1) as f64;
    let is_in_place = |(index, coordinate): (usize, &f64)| {
        (coordinate - first - index as f64 * step).abs() <= EVEN_TOLERANCE * step
    };
    coordinates.iter().enumerate().all(is_in_place).then_some(step)
}

/// Adds or removes whole turns, so that longitudes such as 359, 0, 1 run on without a jump.
pub fn unwrap_longitudes(longitudes: &mut [f64]) {
    for index in 1..longitudes.len() {
        let jump = longitudes[index] - longitudes[index - 1];
        longitudes[index] -= 360.0 * (jump / 360.0).round();
    }
}
