//! Where the plane of a projection lies on the Earth, as a polynomial. With it, any projection gives true
//! lengths and areas, without a call to PROJ for each point.
//!
//! The three Earth-centred coordinates are interpolated at Chebyshev nodes. They are smooth even at a pole and
//! across the antimeridian, where longitude is not.

use std::f64::consts::PI;

use geo::{Coord, Rect};
use serde::{Deserialize, Serialize};

use crate::geometry::{corners, from_corners, lattice};

/// The number of nodes along each axis.
const NODES: usize = 10;
/// The largest error that a fit may have, as a share of the box's size.
const TOLERANCE: f64 = 1e-5;

/// A position or a direction in space, in metres.
pub type Vector = [f64; 3];

pub fn dot(a: Vector, b: Vector) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

pub fn length(vector: Vector) -> f64 {
    dot(vector, vector).sqrt()
}

pub fn cross(a: Vector, b: Vector) -> Vector {
    [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]
}

/// `a + factor * b`.
pub fn add_scaled(a: Vector, factor: f64, b: Vector) -> Vector {
    std::array::from_fn(|axis| a[axis] + factor * b[axis])
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub struct Surface {
    /// West, south, east, north.
    bounds: [f64; 4],
    /// By the degree in y, then by the degree in x.
    coefficients: Vec<Vector>,
}

/// The values of the Chebyshev polynomials at `t`, which is from -1 to 1.
fn polynomials(t: f64) -> [f64; NODES] {
    let mut values = [1.0; NODES];
    values[1] = t;
    for degree in 2..NODES {
        values[degree] = 2.0 * t * values[degree - 1] - values[degree - 2];
    }
    values
}

impl Surface {
    /// Fits `exact` over a box. Returns `None` if it is not defined, or not smooth, in all of that box.
    pub fn fit(bounds: Rect, exact: impl Fn(Coord) -> Option<Vector>) -> Option<Self> {
        let nodes: [f64; NODES] =
            std::array::from_fn(|index| (PI * (index as f64 + 0.5) / NODES as f64).cos());
        let weight = |degree: usize| if degree == 0 { 1.0 } else { 2.0 } / NODES as f64;
        let mut coefficients = vec![[0.0; 3]; NODES * NODES];
        for (u, v) in nodes.into_iter().flat_map(|u| nodes.map(|v| (u, v))) {
            let position =
                exact(bounds.center() + Coord { x: u * bounds.width(), y: v * bounds.height() } / 2.0)?;
            let in_x = polynomials(u);
            let in_y = polynomials(v);
            for (index, coefficient) in coefficients.iter_mut().enumerate() {
                let x_degree = index % NODES;
                let y_degree = index / NODES;
                let factor = weight(x_degree) * in_x[x_degree] * weight(y_degree) * in_y[y_degree];
                *coefficient = add_scaled(*coefficient, factor, position);
            }
        }
        let surface = Self { bounds: corners(bounds), coefficients };
        let size_m = length(add_scaled(surface.position(bounds.min()), -1.0, surface.position(bounds.max())));
        let fits = |point: Coord| {
            exact(point).is_some_and(|truth| {
                length(add_scaled(truth, -1.0, surface.position(point))) <= TOLERANCE * size_m
            })
        };
        lattice(bounds, 7).all(fits).then_some(surface)
    }

    fn evaluate(&self, point: Coord) -> Vector {
        let bounds = from_corners(self.bounds);
        let offset = point - bounds.center();
        let in_x = polynomials(2.0 * offset.x / bounds.width());
        let in_y = polynomials(2.0 * offset.y / bounds.height());
        let combine = |sum: Vector, (term, factor): (Vector, f64)| add_scaled(sum, factor, term);
        let rows =
            self.coefficients.chunks(NODES).map(|row| row.iter().copied().zip(in_x).fold([0.0; 3], combine));
        rows.zip(in_y).fold([0.0; 3], combine)
    }

    fn clamp(&self, point: Coord) -> Coord {
        let [west, south, east, north] = self.bounds;
        Coord { x: point.x.clamp(west, east), y: point.y.clamp(south, north) }
    }

    /// Beyond the box, the surface goes on as a plane.
    pub fn position(&self, point: Coord) -> Vector {
        let inside = self.clamp(point);
        let position = self.evaluate(inside);
        if inside == point {
            return position;
        }
        let [east, north] = self.tangents(inside);
        add_scaled(add_scaled(position, point.x - inside.x, east), point.y - inside.y, north)
    }

    /// The move on the ground for one unit of x, and for one unit of y.
    pub fn tangents(&self, point: Coord) -> [Vector; 2] {
        let point = self.clamp(point);
        let bounds = from_corners(self.bounds);
        let steps = [Coord { x: 1e-4 * bounds.width(), y: 0.0 }, Coord { x: 0.0, y: 1e-4 * bounds.height() }];
        steps.map(|step| {
            let change = add_scaled(self.evaluate(point + step), -1.0, self.evaluate(point - step));
            change.map(|metres| metres / (2.0 * (step.x + step.y)))
        })
    }
}
