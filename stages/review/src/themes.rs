//! The layers of the campaign, as the map draws them.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use geo::{Geometry, Intersects, LineString};
use schemars::JsonSchema;
use serde::Serialize;
use sitesel_base::Result;
use sitesel_config::{ContextLayer, ContextRole};
use sitesel_model::contract::Context;
use sitesel_model::overlay::Overlay;
use sitesel_model::products::ContextFeatures;
use sitesel_spatial::coasts;
use sitesel_spatial::crs::Crs;
use sitesel_spatial::metric::Metric;
use sitesel_spatial::study_area::StudyArea;

use crate::Review;
use crate::sheet::{Figure, MapSheet, Marker, SHEET_SIDE};

/// Tol's light colour scheme.
const ROCKS: [&str; 8] =
    ["#eedd88", "#ee8866", "#b8a6d9", "#ffaabb", "#bbcc33", "#99ddff", "#aaaa00", "#77aadd"];

/// In units of the sheet. It is about a pixel of the first view.
const COAST_TOLERANCE: f64 = 50.0;

/// An entry of the legend that is not a group of sites.
#[derive(Serialize, JsonSchema)]
pub struct Theme {
    pub name: String,
    pub colour: &'static str,
    pub marker: Marker,
    /// Whether its polygons are tinted.
    pub filled: bool,
    pub figure: Figure,
}

/// The themes that have something in view, from the bottom of the map to the top.
pub fn load(cx: &Context<'_>, review: &Review<'_>, sheet: MapSheet) -> Result<Vec<Theme>> {
    let Review { site_table, map, .. } = *review;
    let campaign = &review.config.site_selection;
    let criteria = &campaign.criteria;
    let tree = site_table.tree(cx, review.edges.basins)?;
    let overlay = |name: &String| Overlay::load_with_shapes(cx, map.evidence[name], &tree, &site_table.crs);
    let evidence = |name: &String, colour: &'static str, marker: Marker| -> Result<Theme> {
        let figure = sheet.figure(overlay(name)?.shapes.iter().flatten().map(|shape| (shape, None)));
        Ok(Theme { name: name.clone(), colour, marker, filled: false, figure })
    };

    let mut themes = Vec::new();
    for layer in &criteria.geology.layers {
        themes.extend(rock_classes(&overlay(&layer.name)?, &site_table.crs.metric, sheet));
    }
    for layer in &campaign.map_context.layers {
        themes.push(context(layer, &ContextFeatures::load(cx, map.context[&layer.name])?, sheet));
    }
    for layer in &criteria.influence.layers {
        themes.push(evidence(&layer.name, "#111111", Marker::Up)?);
    }
    for layer in &criteria.observations.piezometer_layers {
        themes.push(evidence(&layer.name, "#0b4f9e", Marker::Ring)?);
    }
    themes.retain(|theme| !theme.figure.is_empty());
    Ok(themes)
}

/// What shows where the sites are on a map that has no relief. A small map gets none, as the lines are too rough for it.
pub fn coasts_and_borders(crs: &Crs, sheet: MapSheet) -> Result<Vec<Theme>> {
    let area = StudyArea { crs: crs.clone(), bounds: sheet.view };
    let side_m = sheet.unit_m * SHEET_SIDE;
    // A local CRS has no place on the Earth.
    let import = match area.import_from(&Crs::wgs84()?) {
        Ok(import) if side_m >= 20.0 * coasts::TOLERANCE_M => import,
        _ => return Ok(Vec::new()),
    };
    let theme = |name: &str, colour: &'static str, lines: Vec<LineString>| {
        let lines = lines.into_iter().map(Geometry::from).filter(|line| import.is_inside(line));
        let mut figure = Figure::default();
        for line in lines.filter_map(|line| import.shape(line)).filter(|line| line.intersects(&sheet.view)) {
            sheet.add(&mut figure, &line, COAST_TOLERANCE);
        }
        figure.lines.retain(|line| line.0.len() > 2 || line.0.first() != line.0.last());
        Theme { name: name.to_owned(), colour, marker: Marker::Circle, filled: false, figure }
    };
    let mut themes =
        vec![theme("coasts", "#7fa8c9", coasts::coasts()), theme("borders", "#8a8f93", coasts::borders())];
    themes.retain(|theme| !theme.figure.is_empty());
    Ok(themes)
}

/// The classes that cover the most ground get a colour each, and the others share the last colour.
fn rock_classes(map: &Overlay<'_>, metric: &Metric, sheet: MapSheet) -> Vec<Theme> {
    let mut classes = BTreeMap::<&str, Vec<&Geometry>>::new();
    for (feature, shape) in map.features.iter().zip(&map.shapes) {
        if let (Some(class), Some(shape)) = (&feature.kind, shape) {
            classes.entry(class).or_default().push(shape);
        }
    }
    let area_in_view_km2 = |shapes: &[&Geometry]| -> f64 {
        shapes.iter().filter(|shape| shape.intersects(&sheet.view)).map(|shape| metric.area_km2(shape)).sum()
    };
    let mut classes = Vec::from_iter(classes);
    classes.sort_by_cached_key(|(_, shapes)| Reverse(area_in_view_km2(shapes).to_bits()));
    if classes.len() > ROCKS.len() {
        let others = classes.drain(ROCKS.len() - 1..).flat_map(|(_, shapes)| shapes).collect();
        classes.push(("other classes", others));
    }
    let theme = |((class, shapes), colour): ((&str, Vec<&Geometry>), &'static str)| Theme {
        name: class.to_owned(),
        colour,
        marker: Marker::Square,
        filled: true,
        figure: sheet.figure(shapes.into_iter().map(|shape| (shape, None))),
    };
    classes.into_iter().zip(ROCKS).map(theme).collect()
}

fn context(layer: &ContextLayer, features: &[(Geometry, Option<String>)], sheet: MapSheet) -> Theme {
    let colour = match layer.role {
        ContextRole::Territory => "#222222",
        ContextRole::Hydrography => "#1f4e9c",
        ContextRole::Geology => "#a6761d",
        ContextRole::Other => "#6b5b95",
    };
    Theme {
        name: layer.name.clone(),
        colour,
        marker: Marker::Circle,
        filled: layer.role == ContextRole::Geology,
        figure: sheet.figure(features.iter().map(|(shape, label)| (shape, label.as_ref()))),
    }
}
