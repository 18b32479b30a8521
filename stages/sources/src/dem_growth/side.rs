//! The four sides of a box.

use geo::Rect;
use sitesel_spatial::geometry::{corners, from_corners};

/// In the order of [`corners`].
#[derive(Clone, Copy)]
pub enum Side {
    West,
    South,
    East,
    North,
}

impl Side {
    pub const ALL: [Self; 4] = [Self::West, Self::South, Self::East, Self::North];

    pub fn name(self) -> &'static str {
        match self {
            Self::West => "west",
            Self::South => "south",
            Self::East => "east",
            Self::North => "north",
        }
    }

    /// Of a length in x and one in y, the one along which this side moves.
    pub fn across(self, in_x: f64, in_y: f64) -> f64 {
        match self {
            Self::West | Self::East => in_x,
            Self::South | Self::North => in_y,
        }
    }

    /// The coordinate of this side of a box.
    pub fn of(self, bounds: Rect) -> f64 {
        corners(bounds)[self as usize]
    }

    /// How far `outer` reaches beyond `inner` on this side.
    pub fn reach(self, outer: Rect, inner: Rect) -> f64 {
        self.outward() * (self.of(outer) - self.of(inner))
    }

    pub fn moved_to(self, bounds: Rect, coordinate: f64) -> Rect {
        let mut sides = corners(bounds);
        sides[self as usize] = coordinate;
        from_corners(sides)
    }

    pub fn widened(self, bounds: Rect, distance: f64) -> Rect {
        self.moved_to(bounds, self.of(bounds) + self.outward() * distance)
    }

    fn outward(self) -> f64 {
        match self {
            Self::West | Self::South => -1.0,
            Self::East | Self::North => 1.0,
        }
    }
}
