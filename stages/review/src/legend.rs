//! What goes below the map: the scale, the legend and the credits.

use crate::drawing::{
    Anchor, CREDIT_SIZE, FAINT, Ink, Mark, TEXT, TEXT_SIZE, Text, WIDTH, rectangle, text_width, wrap,
};
use crate::sheet::Marker;

pub const MARGIN: f32 = 12.0;
const LINE: f32 = 1.35 * TEXT_SIZE;
const KEY_WIDTH: f32 = 62.0;

/// What an entry of the legend shows.
#[derive(Clone, Copy)]
pub enum LegendKey {
    Marker(Marker, Ink),
    Line {
        ink: Ink,
        is_dashed: bool,
    },
    Tint(Ink),
    /// A tinted basin with its outlet.
    Basin(Ink),
}

/// Marks that are laid out downward.
pub struct Footer {
    pub marks: Vec<Mark>,
    /// The bottom of what is laid out so far.
    pub bottom: f32,
}

impl Footer {
    /// A bar at the left, and a note at the right.
    pub fn scale_bar(&mut self, pixel_m: f32, note: &str) {
        let longest_m = 320.0 * pixel_m;
        let power = libm::powf(10.0, libm::log10f(longest_m).floor());
        let length_m =
            [5.0 * power, 2.0 * power].into_iter().find(|&length_m| length_m <= longest_m).unwrap_or(power);
        let text =
            if length_m >= 1000.0 { format!("{} km", length_m / 1000.0) } else { format!("{length_m} m") };
        let length = length_m / pixel_m;
        self.bottom += LINE;
        let corner = [MARGIN, self.bottom - 20.0];
        self.marks.extend([
            Mark::block(corner, [length / 2.0, 12.0], TEXT),
            Mark::line(rectangle(corner, [length, 12.0]), TEXT, 2.0),
            Mark::Text(Text::new([MARGIN + length + 14.0, self.bottom], text, Anchor::Start)),
        ]);
        for (index, line) in wrap(note, CREDIT_SIZE, WIDTH / 2.0).into_iter().enumerate() {
            self.bottom += if index > 0 { LINE } else { 0.0 };
            let text = Text::new([WIDTH - MARGIN, self.bottom], line, Anchor::End);
            self.marks.push(Mark::Text(Text { size: CREDIT_SIZE, ink: FAINT, ..text }));
        }
        self.bottom += 0.3 * LINE;
    }

    /// In two columns. An entry that is too long for one gets whole lines.
    pub fn legend(&mut self, entries: &[(LegendKey, String)]) {
        let column_width = WIDTH / 2.0 - MARGIN;
        let mut is_right_free = false;
        for (key, name) in entries {
            let is_short = KEY_WIDTH + text_width(name, TEXT_SIZE) + MARGIN <= column_width;
            let goes_right = is_short && is_right_free;
            let left = if goes_right { WIDTH / 2.0 } else { MARGIN };
            is_right_free = is_short && !goes_right;
            for (index, line) in
                wrap(name, TEXT_SIZE, WIDTH - 2.0 * MARGIN - KEY_WIDTH).into_iter().enumerate()
            {
                self.bottom += if goes_right { 0.0 } else { LINE };
                if index == 0 {
                    self.key(*key, left + 24.0, self.bottom - 0.35 * TEXT_SIZE);
                }
                self.marks.push(Mark::Text(Text::new([left + KEY_WIDTH, self.bottom], line, Anchor::Start)));
            }
        }
        self.bottom += 0.3 * LINE;
    }

    fn key(&mut self, key: LegendKey, x: f32, y: f32) {
        let corner = [x - 22.0, y - 16.0];
        let size = [44.0, 32.0];
        match key {
            LegendKey::Marker(marker, ink) => {
                self.marks.push(Mark::Marker { at: [x, y], marker, radius: 12.0, ink })
            }
            LegendKey::Line { ink, is_dashed } => {
                self.marks.push(Mark::Stroke {
                    lines: vec![vec![[x - 22.0, y], [x + 22.0, y]]],
                    ink,
                    width: 3.0,
                    is_dashed,
                });
            }
            LegendKey::Tint(ink) => self.marks.push(Mark::block(corner, size, ink)),
            LegendKey::Basin(tint @ Ink(colour, _)) => self.marks.extend([
                Mark::block(corner, size, tint),
                Mark::line(rectangle(corner, size), Ink(colour, 1.0), 3.0),
                Mark::Marker { at: [x, y], marker: Marker::Circle, radius: 9.0, ink: Ink(colour, 1.0) },
            ]),
        }
    }

    pub fn credits(&mut self, credits: &[String]) {
        for line in wrap(&credits.join(". "), CREDIT_SIZE, WIDTH - 2.0 * MARGIN) {
            self.bottom += 1.25 * CREDIT_SIZE;
            let text = Text::new([MARGIN, self.bottom], line, Anchor::Start);
            self.marks.push(Mark::Text(Text { size: CREDIT_SIZE, ink: FAINT, ..text }));
        }
        self.bottom += 0.3 * LINE;
    }
}
