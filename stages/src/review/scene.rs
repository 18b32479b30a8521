//! What the map shows, on a flat sheet of whole numbers. The page and the picture both draw it.

use std::collections::BTreeMap;

use bytes::Bytes;
use geo::{BoundingRect, Centroid, Coord, Geometry, Intersects, LineString, Rect, Simplify};
use rayon::prelude::*;
use serde::Serialize;

use crate::check::cause_label;
use crate::config::{ContextRole, SiteSelection};
use crate::delineation::pieces;
use crate::evidence::Overlay;
use crate::geometry::{self, Member, visit};
use crate::outputs::dossier::{Dossier, Entry};
use crate::{Context, Result, candidates, hillshade, map_layer, map_streams};

/// The longer side of the first view, in units of the sheet.
const SHEET_SIDE: f64 = 100_000.0;
const MOST_FEATURES: usize = 20_000;

/// Okabe and Ito's colours, which stay apart for colour-blind readers. Shapes differ as well.
const SELECTED: &str = "#00795c";
const REJECTED: [&str; 6] = ["#d55e00", "#a8568a", "#e69f00", "#4d4d4d", "#0072b2", "#8c6d31"];
/// Sites with no fault but that the selection was full are many, and should not draw the eye.
const SPARE: &str = "#8b9498";
const MARKERS: [Marker; 4] = [Marker::Diamond, Marker::Square, Marker::Down, Marker::Cross];
/// Tol's light scheme.
const ROCKS: [&str; 8] =
    ["#eedd88", "#ee8866", "#b8a6d9", "#ffaabb", "#bbcc33", "#99ddff", "#aaaa00", "#77aadd"];

pub type At = [i32; 2];

#[derive(Clone, Copy, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Marker {
    Circle,
    Diamond,
    Square,
    Down,
    Up,
    Cross,
    Ring,
}

/// Serializes as steps from point to point, which are short.
pub struct Path(pub Vec<At>);

impl Serialize for Path {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> std::result::Result<S::Ok, S::Error> {
        let before = std::iter::once(&[0, 0]).chain(&self.0);
        serializer.collect_seq(
            self.0.iter().zip(before).flat_map(|(at, before)| [at[0] - before[0], at[1] - before[1]]),
        )
    }
}

#[derive(Default, Serialize)]
pub struct Figure {
    pub points: Vec<At>,
    pub lines: Vec<Path>,
    pub rings: Vec<Path>,
    pub labels: Vec<(At, String)>,
}

/// An entry of the legend that is not a group of sites.
#[derive(Serialize)]
pub struct Theme {
    pub name: String,
    pub colour: &'static str,
    pub marker: Marker,
    /// Whether its polygons are tinted.
    pub filled: bool,
    pub figure: Figure,
}

/// The selected sites, or those that one cause rejected.
#[derive(Serialize)]
pub struct Group {
    pub name: String,
    pub colour: &'static str,
    pub marker: Marker,
    pub count: usize,
}

#[derive(Serialize)]
pub struct Mark {
    pub group: usize,
    pub at: At,
    /// Where it was given, if it moved.
    pub from: Option<At>,
    /// Where its label goes.
    pub middle: At,
    pub rank: Option<u32>,
    pub rings: Vec<Path>,
}

#[derive(Serialize)]
pub struct Scene {
    pub unit_m: f64,
    /// The size of the first view, whose corner is the origin.
    pub size: At,
    /// The corners of the relief, and its PNG.
    #[serde(skip)]
    pub relief: Option<([At; 2], Bytes)>,
    pub territory: Vec<Path>,
    /// By order, from the lowest.
    pub streams: Vec<Vec<Path>>,
    pub themes: Vec<Theme>,
    /// The selected sites come first.
    pub groups: Vec<Group>,
    /// One a site.
    pub marks: Vec<Mark>,
}

/// From the campaign's CRS to the sheet, with the scale of the middle of the view.
#[derive(Clone, Copy)]
struct Sheet {
    view: Rect,
    units_per: Coord,
}

impl Sheet {
    fn at(self, point: Coord) -> At {
        [(point.x - self.view.min().x) * self.units_per.x, (self.view.max().y - point.y) * self.units_per.y]
            .map(|at| at.round().clamp(-1e8, 1e8) as i32)
    }

    fn path(self, line: &LineString, tolerance: f64) -> Path {
        let mut points: Vec<At> =
            line.simplify(tolerance / self.units_per.y).coords().map(|&point| self.at(point)).collect();
        points.dedup();
        Path(points)
    }

    fn add(self, figure: &mut Figure, shape: &Geometry, tolerance: f64) {
        visit(shape, &mut |member| match member {
            Member::Point(point) => figure.points.push(self.at(point)),
            Member::Line(line) => figure.lines.push(self.path(line, tolerance)),
            Member::Polygon(polygon) => {
                figure.rings.extend(geometry::rings(polygon).map(|ring| self.path(ring, tolerance)))
            }
        });
    }

    fn rings(self, shape: &Geometry, tolerance: f64) -> Vec<Path> {
        let mut figure = Figure::default();
        self.add(&mut figure, shape, tolerance);
        figure.rings
    }

    /// The features that are in view, with their labels.
    fn figure<'a>(self, features: impl Iterator<Item = (&'a Geometry, Option<&'a String>)>) -> Figure {
        let mut figure = Figure::default();
        for (shape, label) in features
            .filter(|(shape, _)| shape.bounding_rect().is_some_and(|bounds| bounds.intersects(&self.view)))
            .take(MOST_FEATURES)
        {
            self.add(&mut figure, shape, 20.0);
            let anchor = shape
                .centroid()
                .and_then(|middle| geo::InteriorPoint::interior_point(shape).or(Some(middle)));
            figure.labels.extend(label.zip(anchor).map(|(label, anchor)| (self.at(anchor.0), label.clone())));
        }
        figure
    }
}

impl Scene {
    pub fn compose(
        cx: &Context<'_>,
        campaign: &SiteSelection,
        dossier: &Dossier,
        outlines: &[Option<Geometry>],
    ) -> Result<Self> {
        let territory = candidates::territory(cx)?;
        let relief_bounds = cx.try_load(hillshade::BOUNDS)?.map(geometry::from_corners);
        let ground = cx.try_load(pieces::FRAME)?.map(|frame| frame.bounds()).or(relief_bounds);
        let view = first_view(dossier, outlines, &territory, ground);
        let (east_m, north_m) = dossier.crs.metric.scale_m(view.center().y);
        let unit_m = (view.width() * east_m).max(view.height() * north_m) / SHEET_SIDE;
        let sheet = Sheet { view, units_per: Coord { x: east_m / unit_m, y: north_m / unit_m } };
        let corners = |bounds: Rect| {
            [
                sheet.at(Coord { x: bounds.min().x, y: bounds.max().y }),
                sheet.at(Coord { x: bounds.max().x, y: bounds.min().y }),
            ]
        };

        let mut streams = BTreeMap::<u8, Figure>::new();
        if let Some(orders) = cx.try_load(map_streams::ORDERS)? {
            cx.load(map_streams::LINES)?
                .iter()
                .flatten()
                .zip(orders.iter())
                .for_each(|(line, &order)| sheet.add(streams.entry(order).or_default(), line, 0.0));
        }
        let causes = causes(dossier);
        let rejected = causes.iter().enumerate().map(|(index, &(cause, count))| Group {
            name: cause_label(cause).to_owned(),
            colour: if cause == "target_count" { SPARE } else { REJECTED[index % REJECTED.len()] },
            marker: if cause == "target_count" { Marker::Circle } else { MARKERS[index % MARKERS.len()] },
            count,
        });
        let selected = dossier.entries().filter(|entry| entry.decision.is_selected()).count();
        let mark = |entry: Entry<'_>| {
            let outline = outlines[entry.index].as_ref();
            let group = causes
                .iter()
                .position(|&(cause, _)| Some(cause) == entry.decision.cause())
                .map_or(0, |index| index + 1);
            // Outlines lose detail as they grow in number, so that the page stays light.
            let detail = 20_000.0
                / (if group == 0 { selected } else { 2 * dossier.sites.len() }).clamp(50, 400) as f64;
            let side = outline
                .and_then(BoundingRect::bounding_rect)
                .map_or(0.0, |bounds| bounds.height() * sheet.units_per.y);
            let at = sheet.at(entry.basin.outlet.coord());
            let given = sheet.at(entry.site.outlet.coord());
            Mark {
                group,
                at,
                from: (given != at || entry.facts.station.id.is_some())
                    .then(|| entry.facts.station.position.map_or(given, |station| sheet.at(station.coord()))),
                middle: outline
                    .filter(|_| group == 0)
                    .and_then(Centroid::centroid)
                    .map_or(at, |middle| sheet.at(middle.0)),
                rank: entry.decision.rank,
                rings: outline.map(|outline| sheet.rings(outline, side / detail)).unwrap_or_default(),
            }
        };
        Ok(Self {
            unit_m,
            size: corners(view)[1],
            relief: relief_bounds.map(corners).zip(cx.try_load(hillshade::PNG)?),
            territory: sheet.rings(&territory, 10.0),
            streams: streams.into_values().map(|figure| figure.lines).collect(),
            themes: themes(cx, campaign, dossier, sheet)?,
            groups: std::iter::once(Group {
                name: "selected".to_owned(),
                colour: SELECTED,
                marker: Marker::Circle,
                count: selected,
            })
            .chain(rejected)
            .collect(),
            marks: (0..dossier.sites.len()).into_par_iter().map(|index| mark(dossier.entry(index))).collect(),
        })
    }
}

/// The territory as far as the DEM goes, with the selected basins. Without a DEM, the sites.
fn first_view(
    dossier: &Dossier,
    outlines: &[Option<Geometry>],
    territory: &Geometry,
    ground: Option<Rect>,
) -> Rect {
    let around = |entry: Entry<'_>| {
        outlines[entry.index]
            .as_ref()
            .and_then(BoundingRect::bounding_rect)
            .unwrap_or(Rect::new(entry.basin.outlet.coord(), entry.basin.outlet.coord()))
    };
    let territory = territory.bounding_rect();
    let shown = dossier
        .entries()
        .filter(|entry| entry.decision.is_selected() || ground.is_none() && entry.basin.failure.is_none());
    let covered = territory.zip(ground).and_then(|(territory, ground)| geometry::common(territory, ground));
    let view = geometry::enclosing(shown.map(around).chain(covered))
        .or(ground)
        .or(territory)
        .unwrap_or(Rect::new((0.0, 0.0), (1.0, 1.0)));
    let (east_m, north_m) = dossier.crs.metric.scale_m(view.center().y);
    let side_m = (view.width() * east_m).max(view.height() * north_m);
    dossier
        .crs
        .grow(view, if side_m == 0.0 { 5000.0 } else { side_m * if ground.is_some() { 0.015 } else { 0.08 } })
}

/// What rejected sites, with how many, in the order in which a site meets them.
fn causes(dossier: &Dossier) -> Vec<(&str, usize)> {
    let mut counts = BTreeMap::<(u8, &str), usize>::new();
    for (stage, cause) in
        dossier.entries().filter_map(|entry| Some((entry.decision.stage.as_str(), entry.decision.cause()?)))
    {
        let step = [stage != "delineation", stage == crate::check::SPATIAL, cause == "target_count"]
            .map(u8::from)
            .iter()
            .sum();
        *counts.entry((step, cause)).or_default() += 1;
    }
    counts.into_iter().map(|((_, cause), count)| (cause, count)).collect()
}

fn themes(cx: &Context<'_>, campaign: &SiteSelection, dossier: &Dossier, sheet: Sheet) -> Result<Vec<Theme>> {
    let criteria = &campaign.criteria;
    let tree = dossier.tree(cx)?;
    let mut themes = Vec::new();
    let load = |name: &str| Overlay::load_with_shapes(cx, name, &tree, &dossier.crs);
    for layer in &criteria.geology.layers {
        let map = load(&layer.name)?;
        let mut classes = BTreeMap::<&str, Vec<&Geometry>>::new();
        for (class, shape) in map
            .features
            .iter()
            .zip(&map.shapes)
            .filter_map(|(feature, shape)| feature.kind.as_deref().zip(shape.as_ref()))
        {
            classes.entry(class).or_default().push(shape);
        }
        // The commonest classes get a colour each, and the others share the last.
        let mut classes: Vec<_> = classes.into_iter().collect();
        classes.sort_by_cached_key(|(_, shapes)| {
            std::cmp::Reverse(
                shapes
                    .iter()
                    .filter(|shape| shape.intersects(&sheet.view))
                    .map(|shape| dossier.crs.metric.area_km2(shape))
                    .sum::<f64>()
                    .to_bits(),
            )
        });
        if classes.len() > ROCKS.len() {
            let others = classes.drain(ROCKS.len() - 1..).flat_map(|(_, shapes)| shapes).collect();
            classes.push(("other classes", others));
        }
        for ((class, shapes), colour) in classes.into_iter().zip(ROCKS) {
            themes.push(Theme {
                name: class.to_owned(),
                colour,
                marker: Marker::Square,
                filled: true,
                figure: sheet.figure(shapes.into_iter().map(|shape| (shape, None))),
            });
        }
    }
    for layer in &campaign.map_context.layers {
        let colour = match layer.role {
            ContextRole::Territory => "#222222",
            ContextRole::Hydrography => "#1f4e9c",
            ContextRole::Geology => "#a6761d",
            ContextRole::Other => "#6b5b95",
        };
        let figure = sheet
            .figure(map_layer::load(cx, &layer.name)?.iter().map(|(shape, label)| (shape, label.as_ref())));
        themes.push(Theme {
            name: layer.name.clone(),
            colour,
            marker: Marker::Circle,
            filled: layer.role == ContextRole::Geology,
            figure,
        });
    }
    let dams = criteria.influence.layers.iter().map(|layer| (&layer.name, "#111111", Marker::Up));
    for (name, colour, marker) in dams.chain(
        criteria.observations.piezometer_layers.iter().map(|layer| (&layer.name, "#0b4f9e", Marker::Ring)),
    ) {
        themes.push(Theme {
            name: name.clone(),
            colour,
            marker,
            filled: false,
            figure: sheet.figure(load(name)?.shapes.iter().flatten().map(|shape| (shape, None))),
        });
    }
    themes.retain(|Theme { figure, .. }| figure.points.len() + figure.lines.len() + figure.rings.len() > 0);
    Ok(themes)
}
