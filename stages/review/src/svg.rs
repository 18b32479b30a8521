//! Writes a drawing as an SVG, whose text stays text.

use std::fmt::Write;

use base64::Engine;
use base64::prelude::BASE64_STANDARD;

use crate::drawing::{Anchor, Drawing, Ink, Line, Mark, PIXELS_PER_MM, Text, WIDTH};

pub fn svg(drawing: &Drawing) -> Vec<u8> {
    let height = drawing.height.floor();
    let mut lines = vec![
        format!(
            r#"<svg xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink" width="{:.1}mm" height="{:.1}mm" viewBox="0 0 {WIDTH} {height}" font-family="'DejaVu Sans', Arial, Helvetica, sans-serif" stroke-linecap="round" stroke-linejoin="round">"#,
            WIDTH / PIXELS_PER_MM,
            height / PIXELS_PER_MM
        ),
        format!("<title>{}</title>", escaped(&drawing.title)),
        format!(r##"<rect width="{WIDTH}" height="{height}" fill="#ffffff"/>"##),
    ];
    if !drawing.inside.is_empty() {
        let [[left, top], [width, height]] = drawing.frame;
        lines.push(format!(
            r#"<clipPath id="map"><rect x="{left:.1}" y="{top:.1}" width="{width:.1}" height="{height:.1}"/></clipPath><g clip-path="url(#map)">"#
        ));
        lines.extend(drawing.inside.iter().map(element));
        lines.push("</g>".to_owned());
    }
    lines.extend(drawing.around.iter().map(element));
    lines.push("</svg>\n".to_owned());
    lines.join("\n").into_bytes()
}

fn element(mark: &Mark) -> String {
    match mark {
        Mark::Relief { corners: [[left, top], [right, bottom]], png } => format!(
            r#"<image x="{left:.1}" y="{top:.1}" width="{:.1}" height="{:.1}" preserveAspectRatio="none" xlink:href="data:image/png;base64,{}"/>"#,
            right - left,
            bottom - top,
            BASE64_STANDARD.encode(png)
        ),
        Mark::Tint { shapes, ink: Ink(colour, opacity) } => {
            let paths: String =
                shapes.iter().map(|rings| format!(r#"<path d="{}"/>"#, path_data(rings))).collect();
            format!(r#"<g fill="{colour}" fill-rule="evenodd" opacity="{opacity}">{paths}</g>"#)
        }
        Mark::Stroke { lines, ink: Ink(colour, opacity), width, is_dashed } => {
            let dashes = if *is_dashed {
                format!(r#" stroke-dasharray="{} {}""#, 5.0 * width, 4.0 * width)
            } else {
                String::new()
            };
            format!(
                r#"<path d="{}" fill="none" stroke="{colour}" stroke-opacity="{opacity}" stroke-width="{width:.1}"{dashes}/>"#,
                path_data(lines)
            )
        }
        Mark::Network { by_width, ink: Ink(colour, opacity) } => {
            let path = |(width, lines): &(f32, Vec<Line>)| {
                format!(r#"<path d="{}" stroke-width="{width:.1}"/>"#, path_data(lines))
            };
            let paths: String = by_width.iter().map(path).collect();
            format!(r#"<g fill="none" stroke="{colour}" opacity="{opacity}">{paths}</g>"#)
        }
        Mark::Marker { at: [x, y], marker, radius, ink: Ink(colour, _) } => {
            let shape = match marker.lines([*x, *y], *radius) {
                Some(lines) => format!(r#"<path d="{}""#, path_data(&lines)),
                None => format!(r#"<circle cx="{x:.1}" cy="{y:.1}" r="{radius:.1}""#),
            };
            let halo = format!(r##"stroke="#ffffff" stroke-width="{:.1}""##, marker.halo_width(*radius));
            if marker.is_open() {
                let width = 0.45 * radius;
                format!(
                    r#"{shape} fill="none" {halo}/>{shape} fill="none" stroke="{colour}" stroke-width="{width:.1}"/>"#
                )
            } else {
                format!(r#"{shape} fill="{colour}" {halo} paint-order="stroke"/>"#)
            }
        }
        Mark::Text(text) => text_element(text),
    }
}

fn text_element(Text { at: [x, y], text, size, ink: Ink(colour, _), anchor, has_halo }: &Text) -> String {
    let anchor = match anchor {
        Anchor::Start => "start",
        Anchor::Middle => "middle",
        Anchor::End => "end",
    };
    let halo = if *has_halo {
        format!(r##" stroke="#ffffff" stroke-width="{:.1}" paint-order="stroke""##, 0.2 * size)
    } else {
        String::new()
    };
    format!(
        r#"<text x="{x:.1}" y="{y:.1}" font-size="{size}" text-anchor="{anchor}" fill="{colour}"{halo}>{}</text>"#,
        escaped(text)
    )
}

fn path_data(lines: &[Line]) -> String {
    let mut data = String::new();
    for line in lines {
        for (index, [x, y]) in line.iter().enumerate() {
            let _ = write!(data, "{}{x:.1} {y:.1}", if index == 0 { "M" } else { " " });
        }
    }
    data
}

/// XML has no way to hold most control characters.
fn escaped(text: &str) -> String {
    let is_invalid = |letter: char| letter.is_control() || matches!(letter, '\u{fffe}' | '\u{ffff}');
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace(is_invalid, " ")
}
