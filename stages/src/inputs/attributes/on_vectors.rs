//! Sums polygons, lines or points over the pieces.

mod shares;

use std::collections::BTreeMap;
use std::iter::once;

use super::tally::{MOST_CLASSES, Measured, Tally, Weight};
use super::zones::Footprints;
use super::{refuse_keys, setting};
use crate::config::{AttributeKeys, Statistic};
use crate::contract::Context;
use crate::inputs::evidence::overlaps;
use crate::io::read::dataset::Choice;
use crate::io::read::layer::{Layer, LayerKeys};
use crate::io::read::points::PointKeys;
use crate::io::read::table::ColumnId;
use crate::text::{class_key, count};
use crate::{Error, Result};
use shares::{Dimension, Share};

fn read(keys: &AttributeKeys) -> Result<Layer> {
    let columns: Vec<&str> = keys.col_x.iter().chain(&keys.col_y).map(String::as_str).collect();
    let layer_keys = LayerKeys {
        choice: Choice {
            layer: keys.layer.as_deref(),
            layer_key: Some(&setting(keys, "layer")),
            columns: &columns,
        },
        points: PointKeys {
            x: keys.col_x.as_deref(),
            y: keys.col_y.as_deref(),
            crs: keys.crs.as_deref(),
            table: Some("attributes"),
            ..PointKeys::default()
        },
        crs_key: Some(&setting(keys, "crs")),
    };
    Layer::read(&keys.path, &layer_keys)
}

fn field(keys: &AttributeKeys, layer: &Layer) -> Result<ColumnId> {
    let setting = setting(keys, "field");
    match &keys.field {
        Some(field) => layer.table.require(field, &setting),
        None => Err(layer.table.lacks(
            &format!("chosen for the {}", keys.statistic.as_str()),
            format!("set `{setting}` to one of them, or `statistic` to cover, count or length_km"),
        )),
    }
}

/// The class of each feature of an attribute's file.
pub fn class_names(keys: &AttributeKeys) -> Result<Vec<String>> {
    let layer = read(keys)?;
    let column = field(keys, &layer)?;
    let names: std::collections::BTreeSet<String> =
        layer.table.rows().filter_map(|row| row.code_in(column)).collect();
    Ok(Vec::from_iter(names))
}

/// Reads the features that the statistic is about, into the CRS of the basins.
fn read_wanted(keys: &AttributeKeys, footprints: &Footprints) -> Result<(Layer, Dimension)> {
    let of_rasters = [
        ("variable", keys.variable.is_some()),
        ("band", keys.band.is_some()),
        ("over_time", keys.over_time.is_some()),
        ("nodata", keys.nodata.is_some()),
    ];
    let mut layer = read(keys)?;
    refuse_keys(keys, "a vector layer", &of_rasters)?;
    let dimension = match keys.statistic {
        Statistic::Count | Statistic::Sum => Dimension::Points,
        Statistic::LengthKm => Dimension::Lines,
        _ => Dimension::Polygons,
    };
    let has_features = layer.shapes.iter().any(Option::is_some);
    layer.keep_only(dimension.noun(), |shape| dimension.is_in(shape));
    if has_features && layer.shapes.iter().all(Option::is_none) {
        let problem = format!("holds no {}, which the {} needs", dimension.noun(), keys.statistic.as_str());
        let remedy = format!(
            "set `{}`: count or sum for points, length_km for lines, and cover, classes or mean for polygons",
            setting(keys, "statistic")
        );
        return Err(Error::in_file(&keys.path, problem, remedy));
    }
    layer.move_into(&footprints.area)?;
    Ok((layer, dimension))
}

/// The code of each feature's class, and the class of each code. Classes are in alphabetical order.
fn class_codes(layer: &Layer, column: ColumnId) -> (Vec<Option<f64>>, Vec<String>) {
    let classes: Vec<Option<String>> = layer.table.rows().map(|row| row.code_in(column)).collect();
    let mut names = BTreeMap::new();
    for class in classes.iter().flatten() {
        names.entry(class_key(class)).or_insert(class);
    }
    let sorted: Vec<&String> = names.keys().collect();
    let code = |class: &Option<String>| Some(sorted.binary_search(&&class_key(class.as_ref()?)).ok()? as f64);
    (classes.iter().map(code).collect(), names.values().map(|&name| name.clone()).collect())
}

pub fn measure(cx: &Context<'_>, keys: &AttributeKeys, footprints: &Footprints) -> Result<Measured> {
    let (mut layer, dimension) = read_wanted(keys, footprints)?;
    let (values, class_names) = match keys.statistic {
        Statistic::Cover | Statistic::Count | Statistic::LengthKm => {
            (vec![Some(1.0); layer.shapes.len()], Vec::new())
        }
        Statistic::Classes => class_codes(&layer, field(keys, &layer)?),
        _ => {
            let column = field(keys, &layer)?;
            (layer.table.rows().map(|row| row.signed_in(column)).collect::<Result<_>>()?, Vec::new())
        }
    };
    let blanks =
        layer.shapes.iter().zip(&values).filter(|(shape, value)| shape.is_some() && value.is_none()).count();
    if blanks > 0 {
        layer.table.note(
            "blank",
            None,
            format!("{} without a value count as no data", count(blanks, "feature")),
        );
    }
    if dimension == Dimension::Polygons {
        for (shape, _) in layer.shapes.iter_mut().zip(&values).filter(|(_, value)| value.is_none()) {
            *shape = None;
        }
        overlaps::remove_with_note(&mut layer, &footprints.area);
    }
    cx.notice_all(layer.table.finish()?);

    let shares = shares::find(footprints, &layer.shapes, dimension);
    if shares.is_empty() {
        layer.table.note("outside", None, "none of its features lies in any basin");
        cx.notice_all(layer.table.finish()?);
    }
    let mut tallies = vec![Tally::default(); footprints.count()];
    for &Share { piece, feature, amount } in &shares {
        let weight = Weight { extent: amount, area: amount };
        tallies[piece].extent += amount;
        match values[feature] {
            Some(code) if keys.statistic == Statistic::Classes => {
                tallies[piece].add_class(code as i64, 1, weight)
            }
            Some(value) => tallies[piece].add_values(once(value), weight),
            None => {}
        }
    }
    for (tally, area_km2) in tallies.iter_mut().zip(shares::areas_km2(footprints)) {
        if dimension == Dimension::Polygons {
            tally.extent = area_km2;
        } else {
            // The coverage of a sum is the share of the points that have a value. This keeps it at 1 without any.
            tally.extent += f64::MIN_POSITIVE;
            tally.extent_with_data += f64::MIN_POSITIVE;
        }
    }
    let measured = Measured { tallies, class_names };
    if measured.codes().len() > MOST_CLASSES {
        let problem = format!("has over {MOST_CLASSES} classes in the basins");
        return Err(Error::in_file(
            &keys.path,
            problem,
            format!("set `{}` to a column of broader classes", setting(keys, "field")),
        ));
    }
    Ok(measured)
}
