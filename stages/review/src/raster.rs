//! Writes a drawing as a PNG.

use sitesel_base::{Error, Result};

use crate::canvas::{Canvas, path_of};
use crate::drawing::{Drawing, Mark, WIDTH};
use crate::relief;
use crate::tracing::{Segment, trace};

pub fn png(drawing: &Drawing) -> Result<Vec<u8>> {
    let mut canvas = Canvas::new(WIDTH, drawing.height);
    drawing.inside.iter().try_for_each(|mark| draw(mark, &mut canvas))?;
    canvas.clear_outside(drawing.frame);
    drawing.around.iter().try_for_each(|mark| draw(mark, &mut canvas))?;
    canvas.png().map_err(Error::internal)
}

fn draw(mark: &Mark, canvas: &mut Canvas) -> Result<()> {
    match mark {
        Mark::Relief { corners, png } => relief::draw(png, *corners, canvas).map_err(Error::internal)?,
        Mark::Tint { shapes, ink } => canvas.tint(shapes, *ink),
        Mark::Stroke { lines, ink, width, is_dashed } => {
            canvas.stroke(path_of(lines).as_ref(), *ink, *width, *is_dashed)
        }
        Mark::Network { by_width, ink } => {
            let mut segments = Vec::new();
            for &(width, ref lines) in by_width {
                let ends = lines.iter().flat_map(|line| line.windows(2));
                segments.extend(ends.map(|ends| Segment { from: ends[0], to: ends[1], width }));
            }
            trace(&segments, *ink, canvas);
        }
        Mark::Marker { at, marker, radius, ink } => canvas.marker(*at, *marker, *radius, *ink),
        Mark::Text(text) => canvas.text(text),
    }
    Ok(())
}
