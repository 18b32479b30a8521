//! Places labels beside their points, so that none hides another or a point.

use crate::drawing::{Anchor, Mark, Pixel, TEXT, Text, text_width};

/// A label is tried this many steps from its point, in turn. After the first, a line joins the two.
const MAX_STEPS: usize = 10;
const DIRECTIONS: usize = 12;

/// The room that a label or a point takes on the map.
#[derive(Clone, Copy)]
struct LabelBox {
    middle: Pixel,
    /// Half the width and half the height.
    half: Pixel,
}

impl LabelBox {
    fn overlaps(self, other: Self) -> bool {
        (0..2).all(|axis| (self.middle[axis] - other.middle[axis]).abs() < self.half[axis] + other.half[axis])
    }
}

pub struct LabelPlacer {
    /// The top left corner and the size of the map.
    frame: [Pixel; 2],
    /// The points that have labels, and their radius.
    points: Vec<Pixel>,
    radius: f32,
    taken: Vec<LabelBox>,
}

impl LabelPlacer {
    pub fn new(frame: [Pixel; 2], points: Vec<Pixel>, radius: f32) -> Self {
        let taken = points.iter().map(|&point| LabelBox { middle: point, half: [radius; 2] }).collect();
        Self { frame, points, radius, taken }
    }

    fn is_free(&self, label: LabelBox) -> bool {
        let [corner, size] = self.frame;
        let LabelBox { middle, half } = label;
        let is_inside = |axis: usize| {
            (corner[axis] + half[axis]..corner[axis] + size[axis] - half[axis]).contains(&middle[axis])
        };
        is_inside(0) && is_inside(1) && !self.taken.iter().any(|other| other.overlaps(label))
    }

    /// The marks of a label for the point `text.at`. There are none if no place near it is free.
    pub fn beside(&mut self, text: Text) -> Vec<Mark> {
        let point = text.at;
        let half = [text_width(&text.text, text.size) / 2.0 + 8.0, 0.46 * text.size];
        let distance = |from: Pixel, to: Pixel| (from[0] - to[0]).hypot(from[1] - to[1]);
        for step in 0..MAX_STEPS {
            let gap = self.radius + 1.0 + 0.6 * text.size * step as f32;
            for direction in 0..DIRECTIONS {
                let (sin, cos) =
                    libm::sincosf((direction as f32 - 1.0) * std::f32::consts::TAU / DIRECTIONS as f32);
                // How far along the direction the label's box just clears the gap.
                let reach = ((gap + half[0]) / cos.abs()).min((gap + half[1]) / sin.abs());
                let middle = [point[0] + reach * cos, point[1] + reach * sin];
                // Without a line, it must be plain which point it belongs to.
                let is_plain = || {
                    self.points.iter().all(|&other| other == point || distance(other, middle) > 1.5 * reach)
                };
                if !self.is_free(LabelBox { middle, half }) || (step == 0 && !is_plain()) {
                    continue;
                }
                self.taken.push(LabelBox { middle, half });
                let to_edge = reach - (half[0] / cos.abs()).min(half[1] / sin.abs());
                let leader = (step > 0).then(|| {
                    Mark::line(vec![point, [point[0] + to_edge * cos, point[1] + to_edge * sin]], TEXT, 2.0)
                });
                let label = Text {
                    at: [middle[0], middle[1] + 0.36 * text.size],
                    anchor: Anchor::Middle,
                    has_halo: true,
                    ..text
                };
                return leader.into_iter().chain([Mark::Text(label)]).collect();
            }
        }
        Vec::new()
    }
}
