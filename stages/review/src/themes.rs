//! The layers of the campaign, as the map draws them.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use geo::{Geometry, Intersects};
use serde::Serialize;
use sitesel_base::Result;
use sitesel_config::{ContextLayer, ContextRole};
use sitesel_model::contract::Context;
use sitesel_model::overlay::Overlay;
use sitesel_model::products::ContextFeatures;
use sitesel_spatial::metric::Metric;

use crate::Review;
use crate::sheet::{Figure, MapSheet, Marker};

/// Tol's light colour scheme.
const ROCKS: [&str; 8] =
    ["#eedd88", "#ee8866", "#b8a6d9", "#ffaabb", "#bbcc33", "#99ddff", "#aaaa00", "#77aadd"];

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
