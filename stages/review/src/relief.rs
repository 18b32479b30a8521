//! Stretches the shaded relief over the picture's map, with bilinear interpolation.
//!
//! It reads the palette's indexes as they are, and mixes red, green and blue in one multiplication.

use rayon::prelude::*;

use crate::canvas::Canvas;
use crate::drawing::Pixel;

/// Red, green and blue, each in the low byte of 16 bits.
#[derive(Clone, Copy, Default)]
struct Colour(u64);

impl Colour {
    const LOW_BYTES: u64 = 0x00ff_00ff_00ff;

    fn new([red, green, blue]: [u8; 3]) -> Self {
        Self(u64::from(red) | u64::from(green) << 16 | u64::from(blue) << 32)
    }

    /// `share` is in 256ths.
    fn towards(self, other: Self, share: u64) -> Self {
        Self((self.0 * (256 - share) + other.0 * share) >> 8 & Self::LOW_BYTES)
    }

    fn rgba(self) -> [u8; 4] {
        [self.0 as u8, (self.0 >> 16) as u8, (self.0 >> 32) as u8, u8::MAX]
    }
}

/// The two pixels of the relief between which a pixel of the map lies, along one axis.
#[derive(Clone, Copy)]
struct Interpolation {
    before: usize,
    after: usize,
    /// The weight of `after`, from 0 to 256.
    share: u64,
}

/// `None` if the map's `pixel` is not between `start` and `end`, which `len` pixels of the relief span.
fn between(pixel: usize, [start, end]: [f32; 2], len: usize) -> Option<Interpolation> {
    let along = (pixel as f32 + 0.5 - start) / (end - start);
    let position = (along * len as f32 - 0.5).max(0.0);
    let before = (position as usize).min(len - 1);
    let share = (256.0 * position.fract()) as u64;
    (0.0..1.0).contains(&along).then_some(Interpolation { before, after: (before + 1).min(len - 1), share })
}

/// Draws a PNG that has a palette, from its top left corner to its bottom right one.
pub fn draw(
    png: &[u8],
    [[left, top], [right, bottom]]: [Pixel; 2],
    map: &mut Canvas,
) -> Result<(), png::DecodingError> {
    let mut reader = png::Decoder::new(std::io::Cursor::new(png)).read_info()?;
    let mut indexes = vec![0; reader.output_buffer_size().unwrap_or_default()];
    let size = reader.next_frame(&mut indexes)?;
    let mut palette = [Colour::default(); 256];
    let colours = reader.info().palette.as_deref().unwrap_or_default().as_chunks().0;
    for (entry, &colour) in palette.iter_mut().zip(colours) {
        *entry = Colour::new(colour);
    }

    let width = map.width;
    let cols: Vec<Option<Interpolation>> =
        (0..width).map(|col| between(col, [left, right], size.width as usize)).collect();
    let colours_of = |row: usize| {
        indexes[row * size.line_size..][..size.line_size].iter().map(|&index| palette[usize::from(index)])
    };
    map.pixels.par_chunks_mut(width).enumerate().for_each(|(row, pixels)| {
        let Some(rows) = between(row, [top, bottom], size.height as usize) else { return };
        let pairs = colours_of(rows.before).zip(colours_of(rows.after));
        let line: Vec<Colour> = pairs.map(|(above, below)| above.towards(below, rows.share)).collect();
        for (pixel, col) in pixels.iter_mut().zip(&cols) {
            if let Some(col) = col {
                *pixel = line[col.before].towards(line[col.after], col.share).rgba();
            }
        }
    });
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn two_pixels_become_a_gradient_between_their_corners() {
        let mut png = Vec::new();
        let mut encoder = png::Encoder::new(&mut png, 2, 1);
        encoder.set_color(png::ColorType::Indexed);
        encoder.set_palette([0, 100, 200, 200, 100, 0].as_slice());
        encoder.write_header().unwrap().write_image_data(&[0, 1]).unwrap();

        let mut map = Canvas::new(6.0, 2.0);
        draw(&png, [[1.0, 0.0], [5.0, 1.0]], &mut map).unwrap();
        let (covered, below) = map.pixels.split_at(6);
        let gradient = [[0, 100, 200, 255], [50, 100, 150, 255], [150, 100, 50, 255], [200, 100, 0, 255]];
        assert_eq!(covered[1..5], gradient);
        assert!([covered[0], covered[5]].iter().chain(below).all(|pixel| *pixel == [255; 4]));
    }
}
