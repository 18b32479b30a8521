//! Lays out the map as a figure for one column of a journal.

use sitesel_base::text::count;

use crate::drawing::{
    Anchor, CREDIT_SIZE, Drawing, Ink, Line, Mark, Pixel, TEXT, TEXT_SIZE, Text, WIDTH, rectangle, text_width,
};
use crate::graticule::{self, GridLine};
use crate::labels::LabelPlacer;
use crate::legend::{Footer, LegendKey, MARGIN};
use crate::scene::{Basemap, Scene, SiteMark};
use crate::sheet::{Polyline, SheetPoint};
use crate::themes::Theme;

const MAX_MAP_HEIGHT: f32 = 1600.0;
const MIN_MAP_SIDE: f32 = 400.0;
/// More selected sites than these leave no room for their ranks, or for their outlines.
const MAX_NUMBERED: usize = 60;
const MAX_OUTLINED: usize = 300;
const STREAM_ORDERS: i32 = 4;

const STREAM: Ink = Ink("#3f86c0", 0.9);
const GRATICULE: Ink = Ink("#1d2529", 0.35);
const BASIN_OPACITY: f32 = 0.22;

pub fn lay_out(ground: &Basemap, scene: &Scene, title: &str, crs: &str, credits: &[String]) -> Drawing {
    let meridians = graticule::lines(&ground.atlas, ground.size, 0);
    let parallels = graticule::lines(&ground.atlas, ground.size, 1);
    let label_width =
        parallels.iter().map(|line| text_width(&line.label, TEXT_SIZE) + 14.0).fold(0.0, f32::max);
    let mut map = Map::new(ground, label_width);
    map.ground(ground);
    let mut around = map.graticule(&meridians, &parallels);
    map.basins(scene);
    map.markers(ground, scene);
    let is_numbered = map.labels(ground, scene);

    let [corner, size] = map.frame;
    around.push(Mark::line(rectangle(corner, size), TEXT, 2.0));
    let label_height = if meridians.is_empty() { 0.0 } else { 1.4 * TEXT_SIZE };
    let mut footer = Footer { marks: around, bottom: corner[1] + size[1] + label_height };
    footer.scale_bar(ground.unit_m as f32 / map.scale, crs);
    footer.legend(&legend_entries(ground, scene, is_numbered));
    footer.credits(credits);
    Drawing {
        title: format!(
            "{title}: {} selected of {}",
            scene.groups[0].count,
            count(scene.candidate_count(), "candidate")
        ),
        height: footer.bottom,
        frame: map.frame,
        inside: map.marks,
        around: footer.marks,
    }
}

struct Map {
    frame: [Pixel; 2],
    /// Where the sheet's first view starts, and the pixels in each of its units.
    origin: Pixel,
    scale: f32,
    marks: Vec<Mark>,
}

impl Map {
    /// `label_width` is kept free on the left.
    fn new(ground: &Basemap, label_width: f32) -> Self {
        let room = WIDTH - 2.0 * MARGIN - label_width;
        let [across, down] = ground.size.map(|side| side.max(1) as f32);
        let scale = (room / across).min(MAX_MAP_HEIGHT / down);
        let size = [across, down].map(|side| (side * scale).max(MIN_MAP_SIDE).floor());
        let corner = [(MARGIN + label_width + (room - size[0]) / 2.0).floor(), MARGIN];
        let origin =
            [corner[0] + (size[0] - across * scale) / 2.0, corner[1] + (size[1] - down * scale) / 2.0];
        Self { frame: [corner, size], origin, scale, marks: Vec::new() }
    }

    fn at(&self, point: SheetPoint) -> Pixel {
        [0, 1].map(|axis| self.origin[axis] + point[axis] as f32 * self.scale)
    }

    fn lines(&self, polylines: &[Polyline]) -> Vec<Line> {
        polylines.iter().map(|line| line.0.iter().map(|&point| self.at(point)).collect()).collect()
    }

    fn stroke(&mut self, polylines: &[Polyline], ink: Ink, width: f32, is_dashed: bool) {
        self.marks.extend((!polylines.is_empty()).then(|| Mark::Stroke {
            lines: self.lines(polylines),
            ink,
            width,
            is_dashed,
        }));
    }

    fn ground(&mut self, ground: &Basemap) {
        if let Some((corners, png)) = &ground.relief {
            self.marks
                .push(Mark::Relief { corners: corners.map(|corner| self.at(corner)), png: png.clone() });
        }
        for theme in ground.themes.iter().filter(|theme| theme.filled) {
            self.marks.push(Mark::Tint {
                shapes: vec![self.lines(&theme.figure.rings)],
                ink: Ink(theme.colour, 0.26),
            });
        }
        // The highest orders, each thinner than the one above it.
        let orders = (0..STREAM_ORDERS).zip(ground.streams.iter().rev());
        let by_width =
            orders.map(|(below_top, lines)| (4.0 * 0.68f32.powi(below_top), self.lines(lines))).collect();
        self.marks.push(Mark::Network { by_width, ink: STREAM });
        for theme in ground.themes.iter().filter(|theme| !theme.filled) {
            self.stroke(&theme.figure.lines, Ink(theme.colour, 0.9), 2.0, false);
            self.stroke(&theme.figure.rings, Ink(theme.colour, 0.9), 2.0, false);
        }
        self.stroke(&ground.territory, TEXT, 2.5, true);
    }

    /// Draws the lines, and returns their labels, which are outside the frame.
    fn graticule(&mut self, meridians: &[GridLine], parallels: &[GridLine]) -> Vec<Mark> {
        let [[left, top], [_, height]] = self.frame;
        let mut labels = Vec::new();
        for (grid_lines, are_meridians) in [(meridians, true), (parallels, false)] {
            for grid_line in grid_lines {
                let line: Line =
                    grid_line.points.iter().map(|point| self.at(point.map(|units| units as i32))).collect();
                if let Some(&[x, y]) = line.first()
                    && grid_line.starts_at_edge
                {
                    let half_width = text_width(&grid_line.label, TEXT_SIZE) / 2.0;
                    labels.push(Mark::Text(if are_meridians {
                        let at = [x.clamp(half_width, WIDTH - half_width), top + height + 1.15 * TEXT_SIZE];
                        Text::new(at, &grid_line.label, Anchor::Middle)
                    } else {
                        Text::new(
                            [left - 12.0, (y + 0.36 * TEXT_SIZE).max(0.85 * TEXT_SIZE)],
                            &grid_line.label,
                            Anchor::End,
                        )
                    }));
                }
                self.marks.push(Mark::line(line, GRATICULE, 1.5));
            }
        }
        labels
    }

    fn basins(&mut self, scene: &Scene) {
        let green = scene.groups[0].colour;
        let selected = scene.selected();
        let outermost = selected.iter().filter(|mark| !mark.is_nested && !mark.rings.is_empty());
        let shapes: Vec<Vec<Line>> = outermost.map(|mark| self.lines(&mark.rings)).collect();
        self.marks
            .extend((!shapes.is_empty()).then_some(Mark::Tint { shapes, ink: Ink(green, BASIN_OPACITY) }));
        if selected.len() <= MAX_OUTLINED {
            let width = if selected.len() <= MAX_NUMBERED { 3.5 } else { 2.0 };
            for mark in selected {
                self.stroke(
                    &mark.rings,
                    Ink(green, 1.0),
                    if mark.is_nested { 0.6 * width } else { width },
                    false,
                );
            }
        }
    }

    fn markers(&mut self, ground: &Basemap, scene: &Scene) {
        // The sites that matter most are drawn last, so that they are on top.
        let layer = |mark: &SiteMark| (mark.group == 0, scene.groups[mark.group].is_existing);
        let mut marks: Vec<&SiteMark> = scene.marks.iter().collect();
        marks.sort_by_key(|mark| layer(mark));
        for mark in marks {
            let group = &scene.groups[mark.group];
            let radius = match layer(mark) {
                (true, _) => marker_radius(12.0, group.count),
                (_, true) => marker_radius(8.0, group.count),
                _ => marker_radius(8.0, scene.marks.len()),
            };
            self.marks.push(Mark::Marker {
                at: self.at(mark.at),
                marker: group.marker,
                radius,
                ink: Ink(group.colour, 1.0),
            });
        }
        for theme in &ground.themes {
            let radius = marker_radius(11.0, theme.figure.points.len());
            for &point in &theme.figure.points {
                self.marks.push(Mark::Marker {
                    at: self.at(point),
                    marker: theme.marker,
                    radius,
                    ink: Ink(theme.colour, 1.0),
                });
            }
        }
    }

    /// Writes each rank beside its outlet: either all of them, or none. Returns whether it did.
    fn labels(&mut self, ground: &Basemap, scene: &Scene) -> bool {
        let mut selected = scene.selected();
        if selected.len() > MAX_NUMBERED || selected.iter().any(|mark| mark.rank.is_none()) {
            selected.clear();
        }
        let outlets = selected.iter().map(|mark| self.at(mark.at)).collect();
        let mut placer = LabelPlacer::new(self.frame, outlets, marker_radius(12.0, selected.len()));
        let label = |mark: &&SiteMark| {
            placer.beside(Text::new(self.at(mark.at), mark.rank.unwrap_or(0).to_string(), Anchor::Middle))
        };
        let ranks: Vec<Vec<Mark>> = selected.iter().map(label).collect();
        let is_numbered = !ranks.is_empty() && ranks.iter().all(|marks| !marks.is_empty());
        self.marks.extend(ranks.into_iter().flatten().filter(|_| is_numbered));

        for theme in &ground.themes {
            for (point, name) in theme.figure.labels.iter().take(MAX_NUMBERED) {
                let text = Text::new(self.at(*point), name, Anchor::Middle);
                self.marks.extend(placer.beside(Text {
                    size: CREDIT_SIZE,
                    ink: Ink(theme.colour, 1.0),
                    ..text
                }));
            }
        }
        is_numbered
    }
}

/// Markers shrink when there are many.
fn marker_radius(usual: f32, markers: usize) -> f32 {
    usual * libm::powf(100.0 / markers.max(1) as f32, 0.3).clamp(0.3, 1.0)
}

fn legend_entries(ground: &Basemap, scene: &Scene, is_numbered: bool) -> Vec<(LegendKey, String)> {
    let selected = &scene.groups[0];
    let by_rank = if is_numbered { ", by rank" } else { "" };
    let key = match scene.selected().iter().any(|mark| !mark.rings.is_empty()) {
        true => LegendKey::Basin(Ink(selected.colour, BASIN_OPACITY)),
        false => LegendKey::Marker(selected.marker, Ink(selected.colour, 1.0)),
    };
    let mut entries = vec![(key, format!("selected ({}){by_rank}", selected.count))];
    for group in &scene.groups[1..] {
        entries.push((
            LegendKey::Marker(group.marker, Ink(group.colour, 1.0)),
            format!("{} ({})", group.name, group.count),
        ));
    }
    if !ground.territory.is_empty() {
        entries.push((LegendKey::Line { ink: TEXT, is_dashed: true }, "territory".to_owned()));
    }
    if !ground.streams.is_empty() {
        entries.push((LegendKey::Line { ink: STREAM, is_dashed: false }, "streams".to_owned()));
    }
    entries.extend(ground.themes.iter().map(|theme| (key_of_theme(theme), theme.name.clone())));
    entries
}

fn key_of_theme(theme: &Theme) -> LegendKey {
    if theme.filled {
        LegendKey::Tint(Ink(theme.colour, 0.45))
    } else if theme.figure.points.is_empty() {
        LegendKey::Line { ink: Ink(theme.colour, 1.0), is_dashed: false }
    } else {
        LegendKey::Marker(theme.marker, Ink(theme.colour, 1.0))
    }
}
