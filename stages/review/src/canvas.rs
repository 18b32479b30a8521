//! Lines, markers and text on a bitmap.

use ab_glyph::{Font, ScaleFont};
use rayon::prelude::*;
use sitesel_terrain::Buffer;
use tiny_skia::{
    Color, FillRule, LineCap, LineJoin, Mask, Paint, Path, PathBuilder, PixmapMut, Stroke, StrokeDash,
    Transform,
};

use crate::drawing::{Anchor, FONT, Ink, Line, PIXELS_PER_MM, Pixel, Text, WHITE, font_scale, text_width};
use crate::sheet::Marker;

impl Ink {
    pub fn colour(self) -> Color {
        let [_, red, green, blue] = u32::from_str_radix(&self.0[1..], 16).unwrap_or(0).to_be_bytes();
        Color::from_rgba8(red, green, blue, (255.0 * self.1) as u8)
    }

    fn paint(self) -> Paint<'static> {
        let mut paint = Paint::default();
        paint.set_color(self.colour());
        paint
    }
}

pub struct Canvas {
    pub width: usize,
    pub height: usize,
    /// Red, green, blue and a full opacity, row by row. Huge pages spare a fault for each 4 kB of it.
    pub pixels: Buffer<[u8; 4]>,
}

/// Some polylines as one path.
pub fn path_of(lines: &[Line]) -> Option<Path> {
    let mut builder = PathBuilder::new();
    for line in lines {
        for (index, &[x, y]) in line.iter().enumerate() {
            if index == 0 { builder.move_to(x, y) } else { builder.line_to(x, y) }
        }
    }
    builder.finish()
}

impl Canvas {
    pub fn new(width: f32, height: f32) -> Self {
        let width = width as usize;
        let height = height as usize;
        let mut pixels = Buffer::zeroed(width * height);
        pixels.fill([u8::MAX; 4]);
        Self { width, height, pixels }
    }

    fn pixmap(&mut self) -> Option<PixmapMut<'_>> {
        PixmapMut::from_bytes(self.pixels.as_flattened_mut(), self.width as u32, self.height as u32)
    }

    /// Makes all white that is outside a box.
    pub fn clear_outside(&mut self, [[left, top], [width, height]]: [Pixel; 2]) {
        let rows = top as usize..(top + height) as usize;
        let right = ((left + width) as usize).min(self.width);
        for (row, pixels) in self.pixels.chunks_mut(self.width).enumerate() {
            let kept = if rows.contains(&row) { left as usize..right } else { 0..0 };
            pixels[..kept.start].fill([u8::MAX; 4]);
            pixels[kept.end..].fill([u8::MAX; 4]);
        }
    }

    fn fill(&mut self, path: Option<&Path>, ink: Ink) {
        if let Some((path, mut pixmap)) = path.zip(self.pixmap()) {
            pixmap.fill_path(path, &ink.paint(), FillRule::EvenOdd, Transform::identity(), None);
        }
    }

    /// Where shapes overlap, the ink is laid once.
    pub fn tint(&mut self, shapes: &[Vec<Line>], ink: Ink) {
        if let [rings] = shapes {
            return self.fill(path_of(rings).as_ref(), ink);
        }
        let Some(mut mask) = Mask::new(self.width as u32, self.height as u32) else { return };
        for path in shapes.iter().filter_map(|rings| path_of(rings)) {
            mask.fill_path(&path, FillRule::EvenOdd, false, Transform::identity());
        }
        let colour = ink.colour();
        self.pixels
            .par_iter_mut()
            .zip(mask.data())
            .filter(|&(_, &covered)| covered > 0)
            .for_each(|(pixel, _)| blend(pixel, colour, 1.0));
    }

    pub fn stroke(&mut self, path: Option<&Path>, ink: Ink, width: f32, is_dashed: bool) {
        let dash = if is_dashed { StrokeDash::new(vec![5.0 * width, 4.0 * width], 0.0) } else { None };
        let stroke =
            Stroke { width, line_cap: LineCap::Round, line_join: LineJoin::Round, dash, ..Stroke::default() };
        if let Some((path, mut pixmap)) = path.zip(self.pixmap()) {
            pixmap.stroke_path(path, &ink.paint(), &stroke, Transform::identity(), None);
        }
    }

    pub fn marker(&mut self, at: Pixel, marker: Marker, radius: f32, ink: Ink) {
        let path = match marker.lines(at, radius) {
            Some(lines) => path_of(&lines),
            None => PathBuilder::from_circle(at[0], at[1], radius),
        };
        self.stroke(path.as_ref(), WHITE, marker.halo_width(radius), false);
        if marker.is_open() {
            self.stroke(path.as_ref(), ink, 0.45 * radius, false)
        } else {
            self.fill(path.as_ref(), ink)
        }
    }

    pub fn text(&mut self, Text { at: [x, y], text, size, ink, anchor, has_halo }: &Text) {
        let left = match anchor {
            Anchor::Start => *x,
            Anchor::Middle => x - text_width(text, *size) / 2.0,
            Anchor::End => x - text_width(text, *size),
        };
        if *has_halo {
            for step in 0..8 {
                let (sin, cos) = (step as f32 * std::f32::consts::TAU / 8.0).sin_cos();
                self.letters([left + 0.1 * size * cos, y + 0.1 * size * sin], text, *size, WHITE);
            }
        }
        self.letters([left, *y], text, *size, *ink);
    }

    /// Writes from the left end of the baseline.
    fn letters(&mut self, [mut x, y]: Pixel, text: &str, size: f32, ink: Ink) {
        let scale = font_scale(size);
        let colour = ink.colour();
        for id in text.chars().map(|letter| FONT.glyph_id(letter)) {
            if let Some(glyph) = FONT.outline_glyph(id.with_scale_and_position(scale, (x, y))) {
                let corner = glyph.px_bounds().min;
                glyph.draw(|col, row, coverage| {
                    let col = col.wrapping_add_signed(corner.x as i32) as usize;
                    let row = row.wrapping_add_signed(corner.y as i32) as usize;
                    if col < self.width && row < self.height && coverage > 0.0 {
                        blend(&mut self.pixels[row * self.width + col], colour, coverage.min(1.0));
                    }
                });
            }
            x += FONT.as_scaled(scale).h_advance(id);
        }
    }

    pub fn png(&self) -> Result<Vec<u8>, png::EncodingError> {
        let mut bytes = Vec::with_capacity(2 * self.pixels.len());
        let mut opaque = Buffer::<[u8; 3]>::zeroed(self.pixels.len());
        let pairs = opaque.par_iter_mut().zip(&self.pixels[..]);
        pairs.for_each(|(opaque, &[red, green, blue, _])| *opaque = [red, green, blue]);
        let mut encoder = png::Encoder::new(&mut bytes, self.width as u32, self.height as u32);
        let per_metre = (1000.0 * PIXELS_PER_MM).round() as u32;
        encoder.set_pixel_dims(Some(png::PixelDimensions {
            xppu: per_metre,
            yppu: per_metre,
            unit: png::Unit::Meter,
        }));
        encoder.set_color(png::ColorType::Rgb);
        encoder.set_compression(png::Compression::Fastest);
        encoder.write_header()?.write_image_data(opaque.as_flattened())?;
        Ok(bytes)
    }
}

/// Lays a colour over a share of a pixel.
fn blend(pixel: &mut [u8; 4], colour: Color, share: f32) {
    for (under, over) in pixel.iter_mut().zip([colour.red(), colour.green(), colour.blue()]) {
        let change = (255.0 * over - f32::from(*under)) * share * colour.alpha();
        *under = (f32::from(*under) + change) as u8;
    }
}
