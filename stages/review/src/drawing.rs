//! A figure as a list of marks. It is laid out once, and then written as PNG or as SVG.

use std::sync::LazyLock;

use ab_glyph::{Font, FontRef, PxScale, ScaleFont};
use bytes::Bytes;

use crate::sheet::Marker;

/// Every figure is this many pixels wide, for the 90 mm of a journal's column.
pub const WIDTH: f32 = 1400.0;
pub const PIXELS_PER_MM: f32 = WIDTH / 90.0;
/// 7 points, which is the least that journals ask for, and 6 points for credits.
pub const TEXT_SIZE: f32 = 38.5;
pub const CREDIT_SIZE: f32 = 33.0;

/// A position or a size in a figure: right, then down.
pub type Pixel = [f32; 2];
pub type Line = Vec<Pixel>;

/// A colour such as `#0072b2`, with its opacity.
#[derive(Clone, Copy)]
pub struct Ink(pub &'static str, pub f32);

pub const WHITE: Ink = Ink("#ffffff", 1.0);
pub const TEXT: Ink = Ink("#1d2529", 1.0);
pub const FAINT: Ink = Ink("#5b676d", 1.0);

/// Which point of a text's baseline its position is.
#[derive(Clone, Copy)]
pub enum Anchor {
    Start,
    Middle,
    End,
}

pub struct Text {
    pub at: Pixel,
    pub text: String,
    pub size: f32,
    pub ink: Ink,
    pub anchor: Anchor,
    /// A white rim keeps it legible on a map.
    pub has_halo: bool,
}

impl Text {
    pub fn new(at: Pixel, text: impl Into<String>, anchor: Anchor) -> Self {
        Self { at, text: text.into(), size: TEXT_SIZE, ink: TEXT, anchor, has_halo: false }
    }
}

pub enum Mark {
    /// A PNG with a palette, from its top left corner to its bottom right one.
    Relief {
        corners: [Pixel; 2],
        png: Bytes,
    },
    /// Shapes, each with its rings. Where they overlap, the ink is laid once.
    Tint {
        shapes: Vec<Vec<Line>>,
        ink: Ink,
    },
    Stroke {
        lines: Vec<Line>,
        ink: Ink,
        width: f32,
        is_dashed: bool,
    },
    /// Many thin lines, in groups of one width each.
    Network {
        by_width: Vec<(f32, Vec<Line>)>,
        ink: Ink,
    },
    Marker {
        at: Pixel,
        marker: Marker,
        radius: f32,
        ink: Ink,
    },
    Text(Text),
}

impl Mark {
    pub fn line(line: Line, ink: Ink, width: f32) -> Self {
        Self::Stroke { lines: vec![line], ink, width, is_dashed: false }
    }

    pub fn block(corner: Pixel, size: Pixel, ink: Ink) -> Self {
        Self::Tint { shapes: vec![vec![rectangle(corner, size)]], ink }
    }
}

/// The closed outline of a box, from its top left corner.
pub fn rectangle([left, top]: Pixel, [width, height]: Pixel) -> Line {
    vec![[left, top], [left + width, top], [left + width, top + height], [left, top + height], [left, top]]
}

#[derive(Default)]
pub struct Drawing {
    /// For screen readers, and for the file's properties.
    pub title: String,
    pub height: f32,
    /// The top left corner and the size of the map, and the marks that are cut off at its edge.
    pub frame: [Pixel; 2],
    pub inside: Vec<Mark>,
    /// These are drawn last.
    pub around: Vec<Mark>,
}

pub static FONT: LazyLock<FontRef<'static>> =
    LazyLock::new(|| FontRef::try_from_slice(dejavu::sans::regular()).expect("the built-in font is valid"));

/// The scale at which the font's em is `size` pixels, as in SVG.
pub fn font_scale(size: f32) -> PxScale {
    PxScale::from(size * FONT.height_unscaled() / FONT.units_per_em().unwrap_or(2048.0))
}

pub fn text_width(text: &str, size: f32) -> f32 {
    let font = FONT.as_scaled(font_scale(size));
    text.chars().map(|letter| font.h_advance(FONT.glyph_id(letter))).sum()
}

/// Breaks a text into lines that fit a width. A word that is too long for it is broken too.
pub fn wrap(text: &str, size: f32, width: f32) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for word in text.split_whitespace() {
        match lines.last_mut() {
            Some(line) if text_width(&format!("{line} {word}"), size) <= width => line.extend([" ", word]),
            _ => {
                let mut line = String::new();
                for letter in word.chars() {
                    if text_width(&format!("{line}{letter}"), size) > width && !line.is_empty() {
                        lines.push(std::mem::take(&mut line));
                    }
                    line.push(letter);
                }
                lines.push(line);
            }
        }
    }
    lines
}

impl Marker {
    /// The lines of a marker that is not round.
    pub fn lines(self, [x, y]: Pixel, radius: f32) -> Option<Vec<Line>> {
        let place =
            |corners: &[Pixel]| corners.iter().map(|[dx, dy]| [x + dx * radius, y + dy * radius]).collect();
        let polygon = |corners: &[Pixel]| vec![place(&[corners, &corners[..1]].concat())];
        Some(match self {
            Self::Circle | Self::Ring => return None,
            Self::Diamond => polygon(&[[0.0, -1.25], [1.25, 0.0], [0.0, 1.25], [-1.25, 0.0]]),
            Self::Square => polygon(&[[-0.9, -0.9], [0.9, -0.9], [0.9, 0.9], [-0.9, 0.9]]),
            Self::Up => polygon(&[[0.0, -1.3], [1.2, 0.9], [-1.2, 0.9]]),
            Self::Down => polygon(&[[0.0, 1.3], [1.2, -0.9], [-1.2, -0.9]]),
            Self::Star => polygon(&std::array::from_fn::<_, 10, _>(|corner| {
                let (sin, cos) = libm::sincosf(corner as f32 * std::f32::consts::TAU / 10.0);
                let reach = if corner % 2 == 0 { 1.9 } else { 0.85 };
                [reach * sin, -reach * cos]
            })),
            Self::Cross => vec![place(&[[-1.0, -1.0], [1.0, 1.0]]), place(&[[-1.0, 1.0], [1.0, -1.0]])],
        })
    }

    /// Whether it is drawn with a line, and not filled.
    pub fn is_open(self) -> bool {
        matches!(self, Self::Ring | Self::Cross)
    }

    /// The width of the white line that sets it off from the ground.
    pub fn halo_width(self, radius: f32) -> f32 {
        radius * if self.is_open() { 0.9 } else { 0.4 }
    }
}
